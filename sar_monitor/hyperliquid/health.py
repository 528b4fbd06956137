"""The feed's own vital signs. Every key comes from a fixed set, and every count starts at 0."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import TypeVar

from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.logs import ThrottledLog
from sar_monitor.market import Layer

T = TypeVar("T")

BOOKS = "books"  # the socket that carries every layer


class Health:
    def __init__(self) -> None:
        self.connected: dict[str, bool] = {}  # these three are by socket
        self.frames = defaultdict[str, int](int)
        self.reconnects = Counter[str]()
        self.drops = Counter(dict.fromkeys(Dropped.REASONS, 0))
        self.requests = Counter[tuple[str, str]]()  # by type and outcome
        self.last_data: dict[str, float] = {}  # steady time, by socket or request type
        self.log = ThrottledLog()

    def dropped(self, source: str, why: Dropped, now: float) -> None:
        self.drops[why.reason] += 1
        self.log.warning((source, why.reason), now, "data dropped", source=source, reason=why.reason, detail=why.detail)


def by_feed(by_socket: Mapping[str, T]) -> dict[str, T]:
    """As metrics and the API name sockets: after each layer or feed that they carry."""
    layers = {layer.value: by_socket[BOOKS] for layer in Layer if BOOKS in by_socket}
    return layers | {name: value for name, value in by_socket.items() if name != BOOKS}
