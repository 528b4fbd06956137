"""Doubts about silences."""

from collections.abc import Iterator
from datetime import UTC, datetime

from sar_monitor.config.alerts import Silence
from sar_monitor.config.doubts.doubt import DAY, Doubt, unknown_portfolio, unwatched
from sar_monitor.config.settings import Settings
from sar_monitor.config.units import Names
from sar_monitor.facts import dex_of, portfolio_of
from sar_monitor.rules import RULES
from sar_monitor.text import closest, duration

LONGEST_OF_EVERYTHING = 7 * DAY


def doubts(settings: Settings, wall: float) -> Iterator[Doubt]:
    for place, silence in enumerate(settings.alerts.silences):
        yield from about(f"alerts.silences[{place}]", silence, settings, wall)


def about(key: str, silence: Silence, settings: Settings, wall: float) -> Iterator[Doubt]:
    if silence.until <= wall:
        effect = f"it ended at {datetime.fromtimestamp(max(0.0, silence.until), UTC):%Y-%m-%dT%H:%MZ}"
        yield Doubt(f"{key}.until", effect, "remove it, or give a later time (UTC unless it has an offset)")
        return
    length = silence.until - max(wall, silence.from_)
    is_narrowed = silence.rules or silence.dexes or silence.tokens
    if length > LONGEST_OF_EVERYTHING and not is_narrowed:
        effect = f"it silences every alert for {duration(length)}"
        yield Doubt(key, effect, "check until, or narrow it with rules, dexes or tokens")
    yield from _rules(f"{key}.rules", silence, settings)
    yield from about_places(key, silence.dexes, silence.tokens, settings)


def about_places(key: str, dexes: Names, tokens: Names, settings: Settings) -> Iterator[Doubt]:
    """The `dexes` and `tokens` of a silence, or of a receiver."""
    yield from _dexes(f"{key}.dexes", dexes, settings)
    yield from _tokens(f"{key}.tokens", dexes, tokens, settings)


def _rules(key: str, silence: Silence, settings: Settings) -> Iterator[Doubt]:
    for name in silence.rules:
        if not settings.alerts.rule(name).enabled:
            yield Doubt(key, f"{name} is turned off, so there is nothing to silence", "remove it")
        elif silence.tokens and not RULES[name].per_token:
            subject = "a whole portfolio" if RULES[name].of_portfolios else "the whole market"
            effect = f"{name} is about {subject}, so a silence with tokens does not cover it"
            yield Doubt(key, effect, "give it a silence without tokens")


def _dexes(key: str, dexes: Names, settings: Settings) -> Iterator[Doubt]:
    for dex in dexes:
        if dex.lower() in ("all", "*"):
            yield Doubt(key, f"no dex is named {dex}", "leave dexes out to cover them all")
        elif portfolio_of(dex):
            yield from unknown_portfolio(key, portfolio_of(dex), settings)
        elif not settings.exchange.watches(dex):
            meant = closest(dex, settings.exchange.dexes) or " or ".join(settings.exchange.dexes)
            yield Doubt(key, f"{dex} is not watched", f"did you mean {meant}?")


def _tokens(key: str, dexes: Names, tokens: Names, settings: Settings) -> Iterator[Doubt]:
    for token in tokens:
        if dexes and dex_of(token) not in dexes:
            yield Doubt(key, f"{token} is on none of its dexes", "name a HIP-3 token with its dex, as in xyz:CL")
        else:
            yield from unwatched(key, token, settings.exchange)
