"""Settings that the exchange cannot meet, each with its likely fix."""

from collections.abc import Collection, Mapping

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid.collect.limits import SUBSCRIPTIONS
from sar_monitor.hyperliquid.collect.plan import MAX_TOKENS
from sar_monitor.hyperliquid.wire import dex_of
from sar_monitor.text import closest


class PlanError(Exception):
    """The settings ask for something that the exchange does not have or allow."""


def refusals(settings: ExchangeSettings, universes: Mapping[str, Collection[str]], watched: int) -> list[str]:
    """What the user must change, as far as the token lists that have arrived can show."""
    found = _unknown_includes(settings, universes)
    if settings.every_dex:
        return found  # it means whatever there is, and as much of that as fits
    for dex, names in () if found else universes.items():
        if not any(map(settings.wants, names)):
            found.append(f"exchange.include and exclude leave nothing of {dex} to watch; both apply to every dex")
    if watched > MAX_TOKENS:
        found.append(
            f"{watched} tokens need at least {2 * watched + 1:,} subscriptions, and Hyperliquid's limit is "
            f"{SUBSCRIPTIONS:,} an IP address; watch at most {MAX_TOKENS}, through exchange.dexes, include or exclude"
        )
    if not found and not watched and len(universes) == len(settings.dexes):
        found.append("no listed token is left to watch; check exchange.dexes, include and exclude")
    return found


def _unknown_includes(settings: ExchangeSettings, universes: Mapping[str, Collection[str]]) -> list[str]:
    known = [name for universe in universes.values() for name in universe]
    found = []
    for name in settings.include:
        dex = dex_of(name)
        if not settings.watches(dex):
            found.append(f"exchange.include: {name} is on no watched dex; {_fix(name, known, f'add {dex} to dexes')}")
        elif dex in universes and name not in universes[dex]:
            found.append(f"exchange.include: {name} is not listed; {_fix(name, known, 'check the name')}")
    return found


def _fix(name: str, known: list[str], otherwise: str) -> str:
    unprefixed = next((each for each in known if each.partition(":")[2].lower() == name.lower()), None)
    guess = unprefixed or closest(name, known)
    return f"did you mean {guess}?" if guess else otherwise
