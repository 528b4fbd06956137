"""Doubts about the rules."""

from collections.abc import Iterator

from sar_monitor.config.doubts.doubt import (
    TINY_RATIO,
    Doubt,
    beyond_horizon,
    enabled_rules,
    lost_suffix,
    share,
    unwatched,
    written,
)
from sar_monitor.config.settings import RiskSettings, Settings
from sar_monitor.rules import RULES, Key, Rule, Unit

HIGH, CRITICAL = "SlippageAtRiskHigh", "SlippageAtRiskCritical"
LOW_CAPACITY, CRITICAL_CAPACITY = "CapacityLow", "CapacityCritical"  # these fire under their thresholds
LEAST_CAPACITY = 0.05  # no token counts for less
CALM_CAPACITY = 0.9  # a calm market is often under this
FAR = 20.0  # a threshold so many times above or below its default is in the wrong unit
_LOUDNESS = {"info": 0, "warning": 1, "error": 2, "critical": 3}


def doubts(settings: Settings) -> Iterator[Doubt]:
    rules = enabled_rules(settings)
    yield from _order(rules)
    yield from _order_of_capacity(rules)
    if "halvings" in settings.alerts.labels:
        effect = "the capacity rules count their further pages in this label, and overwrite yours"
        yield Doubt("alerts.labels.halvings", effect, "choose another name")
    for name, rule in rules.items():
        key = f"alerts.rules.{name}"
        yield from _threshold(f"{key}.threshold", name, rule.threshold, settings.risk)
        yield from _adapting(key, name, rule, settings)
        yield from lost_suffix(f"{key}.min_open_interest", rule.min_open_interest)
        if rule.move >= 0.5 or 0 < rule.move < TINY_RATIO:
            yield Doubt(f"{key}.move", f"it tests a move in price of {share(rule.move)}", "the default is 5%")
        for token in rule.exclude:
            if token not in settings.exchange.exclude:
                yield from unwatched(f"{key}.exclude", token, settings.exchange)
    yield from _without_input(rules, settings)


def _order(rules: dict[str, Rule]) -> Iterator[Doubt]:
    """The warning on SaR must come before the critical alert, and be no louder."""
    if HIGH not in rules or CRITICAL not in rules:
        return
    high, critical = rules[HIGH], rules[CRITICAL]
    if high.threshold >= critical.threshold:
        crossed = f"{share(high.threshold)} is not below {CRITICAL}'s {share(critical.threshold)}"
        effect = f"{crossed}, so no warning comes first"
        yield Doubt(f"alerts.rules.{HIGH}.threshold", effect, "swap the two, or change both")
    if _LOUDNESS[high.severity] > _LOUDNESS[critical.severity] > _LOUDNESS["info"]:
        effect = f"{CRITICAL} mutes this rule and is only {critical.severity}, so a worse market is quieter"
        yield Doubt(f"alerts.rules.{HIGH}.severity", effect, "swap the two, or change both")


def _order_of_capacity(rules: dict[str, Rule]) -> Iterator[Doubt]:
    if LOW_CAPACITY not in rules or CRITICAL_CAPACITY not in rules:
        return
    low, critical = rules[LOW_CAPACITY], rules[CRITICAL_CAPACITY]
    are_sane = low.threshold > LEAST_CAPACITY and critical.threshold < CALM_CAPACITY  # or else that is the doubt
    if are_sane and critical.threshold >= low.threshold:
        crossed = f"{share(critical.threshold)} is not below {LOW_CAPACITY}'s {share(low.threshold)}"
        effect = f"{crossed}, and both fire under their thresholds, so no warning comes first"
        yield Doubt(f"alerts.rules.{CRITICAL_CAPACITY}.threshold", effect, "swap the two, or change both")
    if _LOUDNESS[low.severity] > _LOUDNESS[critical.severity] > _LOUDNESS["info"]:
        effect = f"{CRITICAL_CAPACITY} is only {critical.severity}, so the worse market has the quieter page"
        yield Doubt(f"alerts.rules.{LOW_CAPACITY}.severity", effect, "swap the two, or change both")


def _threshold(key: str, name: str, value: float, risk: RiskSettings) -> Iterator[Doubt]:
    """What is doubtful depends on the threshold's unit."""
    setting = RULES[name].keys.get("threshold")
    if setting is None:
        return
    if name in (LOW_CAPACITY, CRITICAL_CAPACITY):
        yield from _capacity_threshold(key, value, setting.default)
    elif setting.unit is Unit.USD:
        yield from lost_suffix(key, value)
    elif setting.unit is Unit.NUMBER:
        yield from _number_threshold(key, name, value, setting.default)
    else:
        yield from _ratio_threshold(key, name, value, setting, risk)


def _capacity_threshold(key: str, value: float, default: float) -> Iterator[Doubt]:
    fix = f"the default is {share(default)}"
    if value <= LEAST_CAPACITY:
        has_stray_percent_sign = LEAST_CAPACITY < 100 * value < CALM_CAPACITY
        meant = f"did you mean {share(100 * value)}?" if has_stray_percent_sign else fix
        yield Doubt(key, f"capacity is never under {share(LEAST_CAPACITY)}, so it never fires", meant)
    elif value >= CALM_CAPACITY:
        yield Doubt(key, f"it fires under {share(value)} of usual capacity, which a calm market often is", fix)


def _number_threshold(key: str, name: str, value: float, default: float) -> Iterator[Doubt]:
    fix = f"the default is {default:g}"
    if name == "FewProviders" and value <= 1:
        yield Doubt(key, "no book has under one provider, so it never fires", fix)
    elif not default / FAR < value < default * FAR:
        yield Doubt(key, "it is a plain number, not a percentage or an amount", fix)


def _ratio_threshold(key: str, name: str, value: float, setting: Key, risk: RiskSettings) -> Iterator[Doubt]:
    has_stray_percent_sign = 0 < value < setting.default / FAR and 100 * value <= 1
    if has_stray_percent_sign:
        yield Doubt(key, f"{share(value)} would nearly always be passed", f"did you mean {share(100 * value)}?")
    elif name in (HIGH, CRITICAL):
        # A threshold above the default may be meant, since a haircut can multiply SaR.
        if risk.horizon and risk.band < risk.horizon <= value <= setting.default:
            yield Doubt(key, beyond_horizon(value, risk.horizon), "raise the horizon, whose default is 25%")
    elif setting.unit is Unit.RATIO and value == 1:
        yield Doubt(key, "100% cannot be passed, so it never fires", f"the default is {share(setting.default)}")


def _adapting(key: str, name: str, rule: Rule, settings: Settings) -> Iterator[Doubt]:
    """Adapting that is asked of a rule which cannot, or that another setting has turned off unasked."""
    definition, as_written = RULES[name], written(settings, name).get("adapt")
    if definition.loudness is None:
        if as_written:
            yield Doubt(f"{key}.adapt", "this rule never adapts", "remove the key")
        return
    is_off_unasked = settings.alerts.adapt and as_written is None and not rule.adapt
    if is_off_unasked and rule.severity != "info":
        changed = "threshold" if rule.severity == definition.severity else "severity"
        yield Doubt(
            f"{key}.{changed}",
            "changing it turns adapting off, so the rule pages even for what is usual in this market",
            "add adapt: true, or adapt: false if that is meant",
        )


def _without_input(rules: dict[str, Rule], settings: Settings) -> Iterator[Doubt]:
    """Rules that the file sets up, but that have nothing to judge."""
    tuned = {name for name in rules if written(settings, name)}
    if "TokenSlippageHigh" in tuned and not any(own.max_slippage for own in settings.risk.tokens.values()):
        fix = "give a token one, as in risk.tokens: {BTC: {max_slippage: 1%}}"
        yield Doubt("alerts.rules.TokenSlippageHigh", "no token has a limit, so it never fires", fix)
    if "LiquidationExceedsBook" in tuned and not settings.exchange.sampling.enabled:
        effect = "no position is tracked while sampling is off, so it never fires"
        yield Doubt("alerts.rules.LiquidationExceedsBook", effect, "set exchange.sampling.enabled: true")
