"""A doubt, and what the checks share."""

from typing import NamedTuple

from sar_monitor.config.alerts import RULE_NAMES
from sar_monitor.config.settings import ExchangeSettings, Settings
from sar_monitor.rules import Rule
from sar_monitor.text import closest, printable

MINUTE, HOUR, DAY = 60.0, 3_600.0, 86_400.0


class Doubt(NamedTuple):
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


def written_keys(settings: Settings, rule: str) -> set[str]:
    """The fields that the file sets for one rule."""
    return set(getattr(settings.alerts.rules, rule).model_fields_set)


def dex_of(token: str) -> str:
    return token.partition(":")[0] if ":" in token else "main"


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
