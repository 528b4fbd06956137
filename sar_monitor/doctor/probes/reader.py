"""Reading replies and frames with the daemon's own code, and keeping what it objects to."""

from collections.abc import Hashable

from sar_monitor.clock import Clock
from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Ingest
from sar_monitor.hyperliquid.ingest.intake import Source
from sar_monitor.logs import ThrottledLog

# A sound exchange causes these now and then: a sharp move, or a snapshot that overtakes a push.
_PASSING = ("implausible", "older")


class _Objections(ThrottledLog):
    """Stands in for the feed's log, so that its warnings end up in the report."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def warning(self, kind: Hashable, now: float, event: str, **fields: object) -> None:
        reason, detail = str(fields.get("reason", event)), fields.get("detail")
        if reason == "error":
            self.texts.append(f'it said "{detail}"')
        elif "source" in fields and reason not in _PASSING:
            self.texts.append(f"unusable data ({reason}: {detail})" if detail else f"unusable data ({reason})")
        elif "socket" in fields:
            self.texts.append(reason)


class Reader:
    def __init__(self, settings: ExchangeSettings, clock: Clock) -> None:
        self.ingest, self.clock = Ingest(settings), clock
        self.ingest.health.log = self._objections = _Objections()

    def take(self, source: Source, data: bytes) -> list[str]:
        """Take in a reply or a frame, and give the objections to it."""
        self.ingest.take(source, data, self.clock.now())
        return self.objections()

    def objections(self) -> list[str]:
        """Those made since the last call."""
        texts, self._objections.texts = self._objections.texts, []
        return texts
