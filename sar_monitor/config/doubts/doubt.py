"""A doubt, and what the checks share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sar_monitor.config.alerts import RULE_NAMES
from sar_monitor.config.settings import ExchangeSettings, Settings
from sar_monitor.facts import dex_of
from sar_monitor.rules import Rule
from sar_monitor.text import closest, printable

MINUTE, HOUR, DAY = 60.0, 3_600.0, 86_400.0
TINY_USD = 1_000.0  # an amount under this has lost its k or M
TINY_RATIO = 0.001  # a ratio under this has gained a percent sign


class Doubt(NamedTuple):
    """One warning. To add one, yield it from the `doubts` of the module for its part of the settings."""

    key: str
    effect: str  # what the value does
    fix: str  # what was probably meant

    def __str__(self) -> str:
        return printable(f"{self.key}: {self.effect}; {self.fix}")


def share(ratio: float) -> str:
    """As it would be written in the settings."""
    return f"{100 * ratio:g}%"


def enabled_rules(settings: Settings) -> dict[str, Rule]:
    rules = {name: settings.alerts.rule(name) for name in RULE_NAMES}
    return {name: rule for name, rule in rules.items() if rule.enabled}


def written(settings: Settings, rule: str) -> dict[str, Any]:
    """The fields that the file sets for one rule, with their values."""
    section = getattr(settings.alerts.rules, rule)
    return {field: getattr(section, field) for field in section.model_fields_set}


def lost_suffix(key: str, amount: float | None) -> Iterator[Doubt]:
    """An amount in USD so small that 25 was surely meant as 25M."""
    if amount and amount < TINY_USD:
        yield Doubt(key, f"this is ${amount:g}", f"did you mean {amount:g}M?")


def beyond_horizon(limit: float, horizon: float) -> str:
    """The effect of a limit on slippage that is no lower than the horizon."""
    return f"raw slippage stops at risk.horizon, {share(horizon)}, so only a haircut can pass {share(limit)}"


def unwatched(key: str, token: str, exchange: ExchangeSettings) -> Iterator[Doubt]:
    """A token in the list at `key` that can match nothing."""
    fix = why_unwatched(token, exchange)
    if fix:
        yield Doubt(key, f"{token} matches no watched token", fix)


def unknown_portfolio(key: str, name: str, settings: Settings) -> Iterator[Doubt]:
    names = [portfolio.name for portfolio in settings.portfolios]
    if name not in names:
        guess = closest(name, names)
        fix = f"did you mean {guess}?" if guess else "add it to portfolios"
        yield Doubt(key, f"no portfolio is named {name}", fix)


def why_unwatched(token: str, exchange: ExchangeSettings) -> str | None:
    """The fix for a name that the settings alone show to match no watched token."""
    if "*" in token:
        return "there are no wildcards, so name each token"
    if token in exchange.exclude:
        return "take it out of exchange.exclude"
    if not exchange.wants(token):
        guess = closest(token, exchange.include)
        return f"did you mean {guess}?" if guess else "add it to exchange.include"
    if not exchange.watches(dex_of(token)):
        return f"add {dex_of(token)} to exchange.dexes"
    dex, colon, symbol = token.rpartition(":")
    if symbol.islower():
        return f"names keep the exchange's case, so did you mean {dex}{colon}{symbol.upper()}?"
    return None
