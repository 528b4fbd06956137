"""Doubts about the rules."""

from collections.abc import Iterator

from sar_monitor.config.doubts.doubt import Doubt, enabled_rules, share, why_unwatched, written_keys
from sar_monitor.config.doubts.risk import TINY_RATIO, lost_suffix
from sar_monitor.config.settings import Settings
from sar_monitor.rules import RULES, Rule, Unit

HIGH, CRITICAL = "SlippageAtRiskHigh", "SlippageAtRiskCritical"
FAR = 20.0  # a threshold so many times above or below its default is in the wrong unit
_LOUDNESS = {"info": 0, "warning": 1, "error": 2, "critical": 3}


def doubts(settings: Settings) -> Iterator[Doubt]:
    rules = enabled_rules(settings)
    yield from _order(rules)
    for name, rule in rules.items():
        key = f"alerts.rules.{name}"
        yield from _threshold(f"{key}.threshold", name, rule, settings)
        yield from _adapting(key, name, rule, settings)
        yield from lost_suffix(f"{key}.min_open_interest", rule.min_open_interest)
        if rule.move >= 0.5 or 0 < rule.move < TINY_RATIO:
            yield Doubt(f"{key}.move", f"it tests a move in price of {share(rule.move)}", "the default is 5%")
        for token in rule.exclude:
            if token not in settings.exchange.exclude and (fix := why_unwatched(token, settings.exchange)):
                yield Doubt(f"{key}.exclude", f"{token} matches no watched token", fix)
    yield from _without_input(rules, settings)


def _order(rules: dict[str, Rule]) -> Iterator[Doubt]:
    if HIGH not in rules or CRITICAL not in rules:
        return
    high, critical = rules[HIGH], rules[CRITICAL]
    if high.threshold >= critical.threshold:
        effect = (
            f"{share(high.threshold)} is not below {CRITICAL}'s {share(critical.threshold)}, so no warning comes first"
        )
        yield Doubt(f"alerts.rules.{HIGH}.threshold", effect, "swap the two, or change both")
    if _LOUDNESS[high.severity] > _LOUDNESS[critical.severity]:
        effect = f"{CRITICAL} mutes this rule and is only {critical.severity}, so a worse market is quieter"
        yield Doubt(f"alerts.rules.{HIGH}.severity", effect, "swap the two, or change both")


def _threshold(key: str, name: str, rule: Rule, settings: Settings) -> Iterator[Doubt]:
    if "threshold" not in RULES[name].keys:
        return
    (unit, default), value = RULES[name].keys["threshold"], rule.threshold
    if unit is Unit.USD:
        yield from lost_suffix(key, value)
    elif unit is Unit.NUMBER:
        if name == "FewProviders" and value <= 1:
            yield Doubt(key, "no book has under one provider, so it never fires", f"the default is {default:g}")
        elif not default / FAR < value < default * FAR:
            yield Doubt(key, "it is a plain number, not a percentage or an amount", f"the default is {default:g}")
    elif 0 < value < default / FAR and 100 * value <= 1:
        yield Doubt(key, f"{share(value)} would nearly always be passed", f"did you mean {share(100 * value)}?")
    elif name in (HIGH, CRITICAL):
        horizon = settings.risk.horizon
        # A threshold above the default may be meant, since a haircut can multiply SaR.
        if horizon and settings.risk.band < horizon <= value <= default:
            effect = f"raw slippage stops at risk.horizon, {share(horizon)}, so only a haircut can pass {share(value)}"
            yield Doubt(key, effect, "raise the horizon, whose default is 25%")
    elif unit is Unit.RATIO and value == 1:
        yield Doubt(key, "100% cannot be passed, so it never fires", f"the default is {share(default)}")


def _adapting(key: str, name: str, rule: Rule, settings: Settings) -> Iterator[Doubt]:
    definition, is_said = RULES[name], getattr(settings.alerts.rules, name).adapt
    if definition.is_unusual is None:
        if is_said:
            yield Doubt(f"{key}.adapt", "this rule never adapts", "remove the key")
        return
    if settings.alerts.adapt and is_said is None and not rule.adapt and rule.severity != "info":
        changed = "threshold" if rule.severity == definition.severity else "severity"
        yield Doubt(
            f"{key}.{changed}",
            "changing it turns adapting off, so the rule pages even for what is usual in this market",
            "add adapt: true, or adapt: false if that is meant",
        )


def _without_input(rules: dict[str, Rule], settings: Settings) -> Iterator[Doubt]:
    """Rules that the file sets up, but that have nothing to judge."""
    tuned = {name for name in rules if written_keys(settings, name)}
    if "TokenSlippageHigh" in tuned and not any(own.max_slippage for own in settings.risk.tokens.values()):
        fix = "give a token one, as in risk.tokens: {BTC: {max_slippage: 1%}}"
        yield Doubt("alerts.rules.TokenSlippageHigh", "no token has a limit, so it never fires", fix)
    if "LiquidationExceedsBook" in tuned and not settings.exchange.sampling.enabled:
        effect = "no position is tracked while sampling is off, so it never fires"
        yield Doubt("alerts.rules.LiquidationExceedsBook", effect, "set exchange.sampling.enabled: true")
