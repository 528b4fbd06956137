"""Sorting a socket's book frames into pushes: one coin's frames of one `time`."""

from dataclasses import dataclass, field

from sar_monitor.doctor.evidence import Heard
from sar_monitor.hyperliquid import wire
from sar_monitor.market import Layer

SNAPSHOTS_WITHIN = 2.0  # seconds from a coin's first frame


@dataclass
class Push:
    arrived: float
    books: list[wire.L2Book] = field(default_factory=list)

    @property
    def is_whole(self) -> bool:
        return len(self.books) >= len(Layer)  # a time can repeat, and then so do its frames


def pushes_by_coin(heard: Heard) -> dict[str, list[Push]]:
    """Each coin's regular pushes. The first snapshots are left out, as is a last push that we cut short."""
    by_coin: dict[str, dict[int, Push]] = {}
    for frame, now, _ in heard.arrivals:
        if isinstance(frame, wire.BookFrame):
            by_time = by_coin.setdefault(frame.data.coin, {})
            by_time.setdefault(frame.data.time, Push(now)).books.append(frame.data)
    return {coin: _regular(list(by_time.values())) for coin, by_time in by_coin.items()}


def _regular(groups: list[Push]) -> list[Push]:
    """Nothing marks a snapshot, and a push can come between two. So all that comes first or early is left out."""
    pushes = []
    frames_before = 0
    for group in groups:
        if frames_before >= len(Layer) and group.arrived - groups[0].arrived > SNAPSHOTS_WITHIN:
            pushes.append(group)
        frames_before += len(group.books)
    if pushes and not pushes[-1].is_whole:
        pushes.pop()
    return pushes
