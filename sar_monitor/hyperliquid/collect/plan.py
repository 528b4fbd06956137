"""Which tokens to watch, and which layers each gets from the 1,000 subscriptions that an address may hold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid.collect.limits import SUBSCRIPTIONS
from sar_monitor.hyperliquid.wire import dex_of
from sar_monitor.market import Layer
from sar_monitor.text import closest

_FOR_TOKENS = SUBSCRIPTIONS - 1  # one is for open interest
MAX_TOKENS = _FOR_TOKENS // 2  # the two coarse layers are the least that prices a token


class PlanError(Exception):
    """The settings ask for something that the exchange does not have or allow."""


@dataclass(frozen=True)
class Plan:
    layers: dict[str, tuple[Layer, ...]]  # none for a token that does not fit
    trades: tuple[str, ...]  # the tokens that have room for a `trades` subscription


def make_plan(tokens: Sequence[str]) -> Plan:
    """Share out subscriptions by what they are worth. Earlier tokens come first, so a listing moves few of them."""
    fitted = min(len(tokens), MAX_TOKENS)
    left = _FOR_TOKENS - 2 * fitted
    four = min(fitted, left)
    trades = min(fitted, left - four)
    raw = min(fitted, left - four - trades)
    counts = {Layer.RAW: raw, Layer.FOUR: four, Layer.THREE: fitted, Layer.TWO: fitted}
    layers = {name: tuple(layer for layer in Layer if place < counts[layer]) for place, name in enumerate(tokens)}
    return Plan(layers, tuple(tokens[:trades]))


def wanted(name: str, settings: ExchangeSettings) -> bool:
    return name not in settings.exclude and (not settings.include or name in settings.include)


def refusals(settings: ExchangeSettings, universes: Mapping[str, Collection[str]], watched: int) -> list[str]:
    """What the user must change, as far as the token lists that have arrived can show."""
    known = [name for universe in universes.values() for name in universe]
    found = []
    for name in settings.include:
        dex = dex_of(name)
        if dex not in settings.dexes:
            found.append(f"exchange.include: {name} is on no watched dex; {_fix(name, known, f'add {dex} to dexes')}")
        elif dex in universes and name not in universes[dex]:
            found.append(f"exchange.include: {name} is not listed; {_fix(name, known, 'check the name')}")
    for dex, names in () if found else universes.items():
        if not any(wanted(name, settings) for name in names):
            found.append(f"exchange.include and exclude leave nothing of {dex} to watch; both apply to every dex")
    if watched > MAX_TOKENS:
        found.append(
            f"{watched} tokens need at least {2 * watched + 1:,} subscriptions, and Hyperliquid's limit is "
            f"{SUBSCRIPTIONS:,} an IP address; watch at most {MAX_TOKENS}, through exchange.dexes, include or exclude"
        )
    if not found and not watched and len(universes) == len(settings.dexes):
        found.append("no listed token is left to watch; check exchange.dexes, include and exclude")
    return found


def _fix(name: str, known: list[str], otherwise: str) -> str:
    unprefixed = next((each for each in known if each.partition(":")[2].lower() == name.lower()), None)
    guess = unprefixed or closest(name, known)
    return f"did you mean {guess}?" if guess else otherwise
