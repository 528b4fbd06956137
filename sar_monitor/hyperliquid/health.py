"""The feed's own vital signs. Every key comes from a fixed set, and every count starts at 0."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.logs import ThrottledLog
from sar_monitor.market import Layer
from sar_monitor.text import printable

T = TypeVar("T")

BOOKS = "books"  # the socket that carries every layer
ERROR_RELEVANT_FOR = 300.0
LOGGED_AFTER = 10.0
_VITAL = (BOOKS, "metaAndAssetCtxs")


class Said(NamedTuple):
    text: str
    time: float


class Hindrance(NamedTuple):
    """Why books may be of no use although they keep coming."""

    text: str
    lasts: float  # seconds from its last sign


ONE_VIEW = Hindrance("The exchange sends only one view of a coin on a socket, and a price needs several", 30.0)
FEW_VIEWS = Hindrance("The exchange does not send the 3-figure view of some coins", 30.0)
ALREADY = Hindrance('The exchange answers "Already subscribed" to further views of a coin', 330.0)  # until a renewal
NO_ROOM = Hindrance("The exchange refuses books, because this IP address holds too many subscriptions", 30.0)


class Health:
    def __init__(self) -> None:
        self.connected: dict[str, bool] = {}  # these three are by socket
        self.frames = defaultdict[str, int](int)
        self.reconnects = Counter[str]()
        self.drops = Counter(dict.fromkeys(Dropped.REASONS, 0))
        self.requests = Counter[tuple[str, str]]()  # by type and outcome
        self.last_data: dict[str, float] = {}  # steady time, by socket or request type
        self.log = ThrottledLog()
        self.exchange_status = Said("", -math.inf)  # the last that the exchange said of itself
        self._errors: dict[str, Said] = {}  # the last of each source
        self._hindrances: dict[Hindrance, float] = {}  # and the last sign of each
        self._hindered_since: dict[Hindrance, float] = {}

    def hindered(self, why: Hindrance, now: float) -> None:
        """A start's first snapshots can look like `FEW_VIEWS`, so that is logged only once it has lasted."""
        if now - self._hindrances.get(why, -math.inf) > why.lasts:
            self._hindered_since[why] = now
        self._hindrances[why] = now
        if why is not FEW_VIEWS or now - self._hindered_since[why] >= LOGGED_AFTER:
            self.log.warning((BOOKS, why.text), now, "books are incomplete", socket=BOOKS, cause=why.text)

    def failed(self, source: str, error: str, now: float) -> None:
        """`error` must hold no secret. It may end up in a page."""
        self._errors[source] = Said(printable(error), now)

    def outage(self, now: float) -> str:
        """Why data may be missing, in a sentence or two. Trouble with books or token lists says most."""
        since = now - ERROR_RELEVANT_FOR
        recent = [
            source
            for source, error in self._errors.items()
            if error.time >= max(since, self.last_data.get(source, 0.0))  # and nothing good has come after it
        ]
        telling = [source for source in recent if source in _VITAL] or recent
        sentences = [why.text for why, time in self._hindrances.items() if now - time <= why.lasts]
        if telling:
            source = max(telling, key=lambda each: self._errors[each].time)
            sentences.append(f"The last error was from {source}: {self._errors[source].text}")
        if self.exchange_status.text and self.exchange_status.time >= since:
            sentences.append(f"The exchange says: {printable(self.exchange_status.text)}")
        return ". ".join(sentences)

    def dropped(self, source: str, why: Dropped, now: float) -> None:
        self.drops[why.reason] += 1
        self.failed(source, f"{why.reason} {why.detail}".strip(), now)
        self.log.warning((source, why.reason), now, "data dropped", source=source, reason=why.reason, detail=why.detail)


def by_feed(by_socket: Mapping[str, T]) -> dict[str, T]:
    """As metrics and the API name sockets: after each layer or feed that they carry."""
    layers = {layer.value: by_socket[BOOKS] for layer in Layer if BOOKS in by_socket}
    return layers | {name: value for name, value in by_socket.items() if name != BOOKS}
