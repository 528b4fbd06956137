"""Doubts about the daemon's address and its disk."""

from collections.abc import Iterator

from yarl import URL

from sar_monitor.config.doubts.doubt import DAY, HOUR, Doubt, enabled_rules
from sar_monitor.config.settings import HttpSettings, Settings, StorageSettings
from sar_monitor.rules import Rule
from sar_monitor.text import duration

SMALLEST_RECORDING = 100e6  # bytes


def doubts(settings: Settings) -> Iterator[Doubt]:
    yield from _links(settings.http)
    if "#" in (settings.alerts.runbook_url or ""):
        yield Doubt("alerts.runbook_url", "each alert adds its own #anchor", "end it before the #")
    yield from _retention(settings)
    yield from _recording(settings.storage)


def _links(http: HttpSettings) -> Iterator[Doubt]:
    fix = "write the address that people open, such as https://sar.example.com"
    if http.external_url is None:
        if http.on_every_interface:
            effect = f"it is not set and http.listen is {http.listen}, so links in alerts use this machine's own name"
            yield Doubt("http.external_url", effect, fix)
        return
    url = URL(http.external_url)
    if url.host in ("0.0.0.0", "::"):
        yield Doubt("http.external_url", f"nobody can open a link to {url.host}", fix)
    elif url.query_string or url.fragment:
        yield Doubt("http.external_url", "paths are added to its end, so links would break", "end it before the ? or #")


def _retention(settings: Settings) -> Iterator[Doubt]:
    kept = settings.storage.retention
    needed = max(map(_history_needed, enabled_rules(settings).values()), default=0.0)
    if kept < needed:
        effect = f"the rules look back over {duration(needed)}, and a restart would leave them {duration(kept)}"
        yield Doubt("storage.retention", effect, "the default is 30d")


def _history_needed(rule: Rule) -> float:
    """Its window, and at least a day if it adapts to what is usual."""
    return max(rule.window, DAY) if rule.adapt else rule.window


def _recording(storage: StorageSettings) -> Iterator[Doubt]:
    if not storage.record:
        if storage.record_interval and "record" not in storage.model_fields_set:
            yield Doubt("storage.record_interval", "nothing is recorded", "add storage.record: true")
        return
    if storage.record_max_size < SMALLEST_RECORDING:
        megabytes = storage.record_max_size / 1e6
        effect = f"{megabytes:g}MB holds very little of the feed"
        yield Doubt("storage.record_max_size", effect, f"did you mean {megabytes:g}GB?")
    if storage.record_interval:
        yield from _record_interval(storage.record_interval)


def _record_interval(seconds: float) -> Iterator[Doubt]:
    if seconds < 5:
        effect = "books come only about every 5s, so it drops trades and saves little"
        yield Doubt("storage.record_interval", effect, f"did you mean {max(seconds, 1):g}m?")
    elif seconds > HOUR:
        effect = f"a replay would see the market once in {duration(seconds)}"
        yield Doubt("storage.record_interval", effect, "did you mean 1m?")
