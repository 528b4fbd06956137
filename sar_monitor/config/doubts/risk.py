"""Doubts about how risk is measured."""

from collections.abc import Iterator

from sar_monitor.config.doubts.doubt import TINY_RATIO, Doubt, beyond_horizon, lost_suffix, share, why_unwatched
from sar_monitor.config.settings import EVERY_DEX, Fund, RiskSettings, Settings, TokenRisk

HUGE_SENSITIVITY = 5.0


def doubts(settings: Settings) -> Iterator[Doubt]:
    yield from _quantile(settings.risk)
    yield from _stress_order("risk", settings.risk)
    yield from _distances(settings.risk)
    yield from _coverage(settings.risk.min_coverage)
    yield from _fund(settings)
    yield from _position_cap(settings.risk)
    yield from _haircut(settings.risk)
    for token, own in settings.risk.tokens.items():
        yield from _of_token(token, own, settings)


def _of_token(token: str, own: TokenRisk, settings: Settings) -> Iterator[Doubt]:
    key = f"risk.tokens.{token}"
    fix = why_unwatched(token, settings.exchange)
    if fix:
        yield Doubt(key, "it matches no watched token", fix)
    yield from _stress_order(key, own)
    if own.target_providers and own.target_providers < 1:
        yield _under_one_provider(f"{key}.target_providers")
    yield from _limit(f"{key}.max_slippage", token, own.max_slippage, settings)


def _quantile(risk: RiskSettings) -> Iterator[Doubt]:
    alpha = risk.alpha
    if alpha < 0.5:
        has_stray_percent_sign = 0.005 < alpha < 0.01  # as in 0.95%. Otherwise it is the tail's share, as in 0.05.
        meant = 100 * alpha if has_stray_percent_sign else 1 - alpha
        effect = f"SaR would describe the most liquid tokens, with {share(1 - alpha)} of all in the tail"
        yield Doubt("risk.alpha", effect, f"did you mean {meant:g}?")
    elif alpha > 0.998:
        yield Doubt("risk.alpha", "no dex has enough tokens for a tail, so TSaR is always $0", "did you mean 0.99?")


def _stress_order(section: str, risk: RiskSettings | TokenRisk) -> Iterator[Doubt]:
    beta = risk.beta
    if beta and beta > 0.5:
        effect = f"the stress order is {share(beta)} of open interest"
        meant = share(1 - beta) if beta < 1 else "1%"
        yield Doubt(f"{section}.beta", effect, f"did you mean {meant}?")
    yield from lost_suffix(f"{section}.liquidation_cap", risk.liquidation_cap)


def _under_one_provider(key: str) -> Doubt:
    return Doubt(key, "it is a count, and no book has under one provider", "the default is 15")


def _distances(risk: RiskSettings) -> Iterator[Doubt]:
    """The band and the horizon."""
    if risk.band >= 0.2:
        effect = f"orders {share(risk.band)} from the price would count as near it"
        yield Doubt("risk.band", effect, f"did you mean {risk.band:g}%?")
    elif risk.band < TINY_RATIO / 2:
        effect = f"most books have no order within {share(risk.band)} of mid"
        yield Doubt("risk.band", effect, f"did you mean {share(100 * risk.band)}?")
    elif risk.horizon and risk.horizon <= risk.band:
        effect = f"no slippage can pass {share(risk.horizon)}, which is within risk.band"
        yield Doubt("risk.horizon", effect, "the default is 25%")


def _coverage(min_coverage: float) -> Iterator[Doubt]:
    if min_coverage == 1:
        yield Doubt("risk.min_coverage", "one late token would fire MonitorBlind", "the default is 80%")
    elif 0 < min_coverage <= 0.2:
        effect = f"a headline would stand with only {share(min_coverage)} of tokens priced"
        yield Doubt("risk.min_coverage", effect, "it is the share that must be priced, and the default is 80%")


def _fund(settings: Settings) -> Iterator[Doubt]:
    risk = settings.risk
    is_judged = settings.alerts.rule("TailExposureExceedsFund").enabled
    if isinstance(risk.insurance_fund, dict):
        yield from _fund_of_each(risk.insurance_fund, settings)
    elif not isinstance(risk.insurance_fund, str):
        yield from lost_suffix("risk.insurance_fund", risk.insurance_fund)
    elif risk.insurance_fund == "hlp" and is_judged and not settings.exchange.watches("main"):
        effect = "HLP backs only the main dex, which is not watched, so TailExposureExceedsFund never fires"
        yield Doubt("risk.insurance_fund", effect, "write backstop, or an amount")
    if risk.deficit_multiplier >= 50:
        effect = f"the implied fund would be {risk.deficit_multiplier:g} times TSaR"
        yield Doubt("risk.deficit_multiplier", effect, f"did you mean {risk.deficit_multiplier / 100:g}?")
    if risk.fund_cost_ratio > 0.5:
        effect = f"the optimal fund would fall short of {share(risk.fund_cost_ratio)} of deficits"
        yield Doubt("risk.fund_cost_ratio", effect, f"did you mean {share(1 - risk.fund_cost_ratio)}?")


def _fund_of_each(funds: dict[str, Fund], settings: Settings) -> Iterator[Doubt]:
    for dex, fund in funds.items():
        key = f"risk.insurance_fund.{dex}"
        if dex == EVERY_DEX or not settings.exchange.watches(dex):
            yield Doubt(key, f"no watched dex is named {dex}", "check it against exchange.dexes")
        elif not isinstance(fund, str):
            yield from lost_suffix(key, fund)
        elif fund == "hlp" and dex != "main":
            yield Doubt(key, "HLP backs only the main dex, so this fund is unknown", "write backstop, or an amount")


def _position_cap(risk: RiskSettings) -> Iterator[Doubt]:
    if risk.position_cap and risk.min_positions > 1_000:
        yield Doubt("risk.min_positions", "hardly any token has so many sampled positions", "the default is 20")


def _haircut(risk: RiskSettings) -> Iterator[Doubt]:
    haircut = risk.haircut
    if haircut.target_providers < 1:
        yield _under_one_provider("risk.haircut.target_providers")
    if 0 < haircut.top_share_threshold < 0.01:
        meant = share(100 * haircut.top_share_threshold)
        yield Doubt("risk.haircut.top_share_threshold", "every book has a larger top share", f"did you mean {meant}?")
    sensitivities = {
        "risk.haircut.provider_sensitivity": haircut.provider_sensitivity,
        "risk.haircut.dominance_sensitivity": haircut.dominance_sensitivity,
        "risk.cascade.sensitivity": risk.cascade.sensitivity,
        "risk.spoofing.sensitivity": risk.spoofing.sensitivity,
    }
    for key, value in sensitivities.items():
        if value >= HUGE_SENSITIVITY:
            yield Doubt(key, "it is a weight, not a percentage", f"did you mean {value / 100:g}?")
    for name, term in (("cascade", risk.cascade), ("spoofing", risk.spoofing)):
        if term.in_headline and not term.sensitivity:
            yield Doubt(f"risk.{name}.in_headline", "it adds nothing", f"raise risk.{name}.sensitivity from 0")


def _limit(key: str, token: str, limit: float | None, settings: Settings) -> Iterator[Doubt]:
    """A token's own `max_slippage`."""
    if limit is None:
        return
    rule = settings.alerts.rule("TokenSlippageHigh")
    if not rule.enabled:
        yield Doubt(key, "only TokenSlippageHigh reads it, and that is off", "turn the rule on")
    elif token in rule.exclude:
        yield Doubt(key, f"only TokenSlippageHigh reads it, and that excludes {token}", "remove one of the two")
    horizon = settings.risk.horizon
    if horizon and limit >= horizon:
        yield Doubt(key, beyond_horizon(limit, horizon), f"did you mean {limit:g}%?")
    if limit <= TINY_RATIO / 10:
        effect = f"{share(limit)} is about one spread, so it would always fire"
        yield Doubt(key, effect, f"did you mean {share(100 * limit)}?")
