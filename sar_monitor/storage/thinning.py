"""What a thinned recording keeps of the books: each token's last burst, whole."""

import re
from dataclasses import dataclass, field

from sar_monitor.storage.recording import Event

MAX_FRAMES = 8

_COIN = re.compile(rb'"coin":\s*"([^"]*)"')
_TIME = re.compile(rb'"time":\s*(\d+)')


@dataclass
class _Frames:
    """One coin's book frames: those of the latest `time`, and the burst before them."""

    time: bytes = b""
    latest: list[Event] = field(default_factory=list)
    before: list[Event] = field(default_factory=list)


class LastBursts:
    def __init__(self) -> None:
        self._by_coin: dict[bytes, _Frames] = {}

    def add(self, event: Event) -> None:
        coin, time = _COIN.search(event.data), _TIME.search(event.data)
        if not coin or not time:
            return
        frames = self._by_coin.setdefault(coin[1], _Frames())
        if time[1] != frames.time or len(frames.latest) >= MAX_FRAMES:
            # Snapshots come one by one, each with its own time, and only together make a book.
            alone = len(frames.latest) == 1
            frames.before = (frames.before + frames.latest)[-MAX_FRAMES:] if alone else frames.latest
            frames.time, frames.latest = time[1], []
        frames.latest.append(event)

    def events(self) -> list[Event]:
        """In order of arrival. The burst before is kept too where the latest may still be coming in."""
        kept = []
        for frames in self._by_coin.values():
            unfinished = len(frames.latest) == 1 or len(frames.latest) < len(frames.before) <= MAX_FRAMES / 2
            kept += frames.before + frames.latest if unfinished else frames.latest
        return sorted(kept, key=lambda event: event.time)
