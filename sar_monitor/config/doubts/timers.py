"""Doubts about durations. A bare number is seconds, so most of these are a forgotten unit."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sar_monitor.config.doubts.doubt import DAY, HOUR, MINUTE, Doubt, enabled_rules, written
from sar_monitor.config.receivers import HeartbeatSettings
from sar_monitor.config.section import Section
from sar_monitor.config.settings import Settings
from sar_monitor.text import duration

LONGEST_GAP = 20.0  # between the real exchange's pushes


class Sane(NamedTuple):
    """The range of one duration. 0 is never doubted, since it can only have been meant."""

    least: float
    most: float
    unit: str  # the one most likely forgotten
    effect: str  # with a place for the duration


_OF_RULES = {
    "for_": Sane(0, 6 * HOUR, "m", "a rule must be true for {} before anyone hears of it"),
    "keep_firing_for": Sane(0, DAY, "m", "an alert stays open for {} after it has cleared"),
    "group_interval": Sane(MINUTE, DAY, "m", "updates may come every {}"),
    "repeat": Sane(2 * MINUTE, math.inf, "h", "a firing alert pages again every {}"),
    "window": Sane(5 * MINUTE, 30 * DAY, "h", "the rule looks back over {}"),
    "smoothing": Sane(0, 2 * HOUR, "m", "the figure is smoothed over {}, which hides a sudden change"),
}
_INTERVAL = Sane(0.1, 2 * MINUTE, "s", "the market is evaluated every {}")
_RESYNC = Sane(3 * MINUTE, math.inf, "m", "every book is fetched from the node again every {}")
_EXPIRY = Sane(2 * MINUTE, 6 * HOUR, "m", "sampled orders count for {}")
_HEARTBEAT = Sane(15, DAY, "m", "it is pinged every {}")


def doubts(settings: Settings) -> Iterator[Doubt]:
    exchange = settings.exchange
    yield from _outside("interval", settings, "interval", _INTERVAL)
    yield from _staleness(exchange.stale_after)
    yield from _outside("exchange.node_resync", exchange, "node_resync", _RESYNC)
    yield from _outside("exchange.sampling.expires_after", exchange.sampling, "expires_after", _EXPIRY)
    yield from _of_alerts(settings)
    for place, receiver in enumerate(settings.receivers):
        if isinstance(receiver, HeartbeatSettings):
            yield from _outside(f"receivers[{place}].every", receiver, "every", _HEARTBEAT)


def _of_alerts(settings: Settings) -> Iterator[Doubt]:
    """Each timer is doubted where it is written, and not again in every rule that inherits it."""
    for field, sane in _OF_RULES.items():
        if field in settings.alerts.model_fields_set:
            yield from _outside(f"alerts.{field.rstrip('_')}", settings.alerts, field, sane)
    for name, rule in enabled_rules(settings).items():
        own = written(settings, name)
        for field, sane in _OF_RULES.items():
            if own.get(field) is not None:
                section = getattr(settings.alerts.rules, name)
                yield from _outside(f"alerts.rules.{name}.{field.rstrip('_')}", section, field, sane)
        if _OF_RULES["window"].least <= rule.window <= rule.smoothing:
            effect = "it is as long as the window, so there is nothing to compare"
            yield Doubt(f"alerts.rules.{name}.smoothing", effect, "the default is 5m")


def _outside(key: str, section: Section, field: str, sane: Sane) -> Iterator[Doubt]:
    seconds = getattr(section, field)
    effect = sane.effect.format(f"{1000 * seconds:g}ms" if seconds < 1 else duration(seconds))
    if 0 < seconds < sane.least:
        yield Doubt(key, effect, _longer(seconds, sane, has_unit=section.has_unit(field)))
    elif seconds > sane.most:
        yield Doubt(key, effect, f"check the unit, since over {duration(sane.most)} is rarely meant")


def _longer(seconds: float, sane: Sane, *, has_unit: bool) -> str:
    """The fix for a duration that is too short. It suggests no value that would be doubted in its turn."""
    unit = "m" if sane.unit == "h" and seconds > 24 and seconds % 24 else sane.unit  # 60 is minutes, and 48 is hours
    if not has_unit and sane.least <= seconds * {"s": 1, "m": MINUTE, "h": HOUR}[unit] <= sane.most:
        return f"a bare number is seconds, so did you mean {seconds:g}{unit}?"
    if has_unit and sane.unit == "s" and sane.least <= 1000 * seconds <= sane.most:
        return f"did you mean {1000 * seconds:g}s?"
    least = f"{1000 * sane.least:g}ms" if sane.least < 1 else duration(sane.least)
    return f"check the unit, since under {least} is rarely meant"


def _staleness(seconds: float) -> Iterator[Doubt]:
    if seconds < LONGEST_GAP / 2:
        effect = f"the exchange can pause for {LONGEST_GAP:g}s, so healthy books would count as missing"
        yield Doubt("exchange.stale_after", effect, "the default is 30s")
    elif seconds > 10 * MINUTE:
        effect = f"a dead feed would look alive for {duration(seconds)}"
        yield Doubt("exchange.stale_after", effect, "the default is 30s")
