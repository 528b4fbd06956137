"""Reading each book at one instant.

All of a token's layers come over one socket, in a burst of frames with one time. A burst with a
frame for every planned layer is whole, and replaces the token's book in one step. Until then the
last whole one stands, so half of a new burst is never priced with half of an old one.

Anything less is a fragment: a snapshot that answers a subscription, or a burst with a layer lost.
Fragments are used only when no whole burst is recent.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.ingest import plausibility
from sar_monitor.hyperliquid.ingest.lag import Lag
from sar_monitor.hyperliquid.ingest.layers import Frame, by_layer, read_frame
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.market import Book, Layer, Token, pack

SNAPSHOTS_WITHIN = 2_000  # milliseconds in which the answers to one token's subscriptions all come
MAX_FRAMES = 2 * len(Layer)  # a time can repeat, and then so do its frames

_BOOK_FRAME = wire.decoder(wire.BookFrame)


@dataclass(slots=True)
class _Burst:
    """One token's frames of one time.

    Once it is whole, only their texts are kept. Holding every decoded level until the next push
    costs memory, and much more time to free.
    """

    time: int
    measured: float  # when they arrived, less their lag
    texts: list[bytes] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    count: int = 0
    judged: bool = False

    def add(self, book: wire.L2Book, text: bytes) -> None:
        if self.count and not self.frames:  # it was whole, and yet here is one more
            self.frames = [read_frame(_BOOK_FRAME.decode(each).data) for each in self.texts]
        self.texts.append(text)
        self.frames.append(read_frame(book))
        self.count += 1
        self.judged = False


@dataclass(slots=True)
class _Reader:
    """What is remembered of one token from frame to frame."""

    burst: _Burst = field(default_factory=lambda: _Burst(-1, -math.inf))
    last_count: int = 0  # the frames in the burst before
    arrivals: int = 0
    whole_at: float = -math.inf
    believed: _Burst | None = None
    outline: plausibility.Outline | None = None
    doubted_time: int | None = None  # of the first in a run of implausible bursts
    emptied: dict[Layer, Book] | None = None  # waits for the token list


class Bursts:
    def __init__(
        self,
        tokens: dict[str, Token],
        stale_after: float,
        doubt: Callable[[str], None],
        dropped: Callable[[Dropped, float], None],
    ) -> None:
        """`doubt` asks for the list of that token's dex, after which `confirm_emptied` is due."""
        self.lag = Lag(stale_after)
        self._tokens, self._stale_after = tokens, stale_after
        self._doubt, self._dropped = doubt, dropped
        self._readers: dict[str, _Reader] = {}

    def arrivals(self, coin: str) -> int:
        """How many frames have named a token, believed or not."""
        return self._readers[coin].arrivals if coin in self._readers else 0

    def take(self, book: wire.L2Book, text: bytes, now: float) -> None:
        """Add a frame, decoded from `text`, to its token's burst. Raises `Dropped` if it must not be used."""
        token = self._tokens.get(book.coin)
        if token is None:
            return  # it was on its way when we unsubscribed
        reader = self._readers.get(book.coin)
        if reader is None:
            reader = self._readers[book.coin] = _Reader()
        reader.arrivals += 1
        wire.check_book(*book.levels)
        if self._is_older(book.time, token, reader, now):
            raise Dropped("older", book.coin)
        lag = self.lag.measure(book.time, now)

        if book.time != reader.burst.time or reader.burst.count >= MAX_FRAMES:
            self._begin(token, reader, _Burst(book.time, now - lag), now)
        reader.burst.add(book, text)
        if self._may_be_over(token, reader, now):
            self._judge(token, reader, now)

    def confirm_emptied(self, listed: Iterable[Token]) -> None:
        """A delisted token's book empties too, and that is no crisis. So an empty one waits for the token list."""
        for token in listed:
            reader = self._readers.get(token.name)
            if reader and reader.emptied:
                token.books, reader.emptied = reader.emptied, None
        self._readers = {name: each for name, each in self._readers.items() if name in self._tokens}

    def _may_be_over(self, token: Token, reader: _Reader, now: float) -> bool:
        """Whether to judge a burst now, rather than wait for the next time to show that it is over."""
        burst = reader.burst
        if burst.count >= len(token.planned):
            return True
        fresh = [book for book in token.books.values() if now - book.received <= self._stale_after]
        if len(fresh) >= len(token.planned):
            return False  # no layer is wanting
        joins_snapshots = any(abs(burst.time - book.time) <= SNAPSHOTS_WITHIN for book in fresh)
        # While a layer is lost, a burst as long as the last one is all that will come.
        return joins_snapshots or burst.count >= reader.last_count

    def _begin(self, token: Token, reader: _Reader, burst: _Burst, now: float) -> None:
        """A new time shows that the burst before it is over."""
        if reader.burst.count and not reader.burst.judged:
            self._judge(token, reader, now)
        reader.burst.texts, reader.burst.frames = [], []
        reader.last_count, reader.burst = reader.burst.count, burst

    def _judge(self, token: Token, reader: _Reader, now: float) -> None:
        """Make the burst the token's book, if it is plausible and there is nothing better."""
        burst = reader.burst
        burst.judged = True
        whole = burst.count >= len(token.planned)
        if not whole and now - reader.whole_at <= self._stale_after / 3:
            return
        frames = self._plausible(token, reader, now)
        if not frames:
            return
        if whole:
            reader.whole_at, burst.frames = now, []
        books = _packed(by_layer(frames, token), burst)
        reader.believed, reader.emptied = burst, None
        if any(frame.bids or frame.asks for frame in frames) or _is_empty(token):
            _publish(token, books, whole=whole, complete=len(frames) >= len(token.planned))
        else:
            reader.emptied = books
            self._doubt(token.name)

    def _plausible(self, token: Token, reader: _Reader, now: float) -> list[Frame]:
        """The burst's frames from fine to coarse, or none if it has to be confirmed by the next."""
        burst = reader.burst
        frames = sorted(burst.frames, key=attrgetter("figures"), reverse=True)
        outline = plausibility.outline(frames)
        last = reader.outline if reader.believed and self._is_fresh(reader.believed, now) else None
        mark = token.context.mark if token.context else None
        objection = plausibility.objection(frames, outline, last, mark)
        if not objection:
            reader.doubted_time, reader.outline = None, outline
            return frames
        if reader.doubted_time in (None, burst.time):
            reader.doubted_time = burst.time
            self._dropped(Dropped("implausible", f"{token.name}: {objection}"), now)
            return []
        kept = plausibility.without_odd_one(frames)
        if len(kept) < len(frames):
            self._dropped(Dropped("implausible", f"{token.name}: a layer keeps contradicting the rest"), now)
        reader.outline = plausibility.outline(kept)
        return kept

    def _is_older(self, time: int, token: Token, reader: _Reader, now: float) -> bool:
        """A book that has gone stale shuts nothing out, in case it was its time that was wrong."""
        held = reader.believed
        if held is None or not self._is_fresh(held, now):
            return False
        leeway = 0 if held.count >= len(token.planned) else SNAPSHOTS_WITHIN
        return time < held.time - leeway

    def _is_fresh(self, burst: _Burst, now: float) -> bool:
        return now - burst.measured <= self._stale_after


def _packed(layers: dict[Layer, Frame], burst: _Burst) -> dict[Layer, Book]:
    return {
        layer: Book(pack(frame.bids), pack(frame.asks), burst.time, burst.measured) for layer, frame in layers.items()
    }


def _publish(token: Token, books: dict[Layer, Book], *, whole: bool, complete: bool) -> None:
    """`complete` is false where a frame of a whole burst was left out."""
    token.excused = _read_as_coarser(token, books) if complete else ()
    token.in_bursts = True
    token.books = books if whole else _still_usable(token, books) | books


def _read_as_coarser(token: Token, books: dict[Layer, Book]) -> tuple[Layer, ...]:
    """With every frame here, a layer can only be absent because its prices fit a coarser one too."""
    return tuple(layer for layer in token.planned if layer not in books and layer is not Layer.TWO)


def _still_usable(token: Token, fragment: dict[Layer, Book]) -> dict[Layer, Book]:
    """The layers that may stand beside a fragment: other snapshots, but no part of an earlier burst."""
    time = next(iter(fragment.values())).time
    times = [book.time for book in token.books.values()]
    both_alone = len(fragment) == 1
    return {
        layer: book
        for layer, book in token.books.items()
        if abs(time - book.time) <= SNAPSHOTS_WITHIN or (both_alone and times.count(book.time) == 1)
    }


def _is_empty(token: Token) -> bool:
    nothing = pack([])
    return bool(token.books) and all(book.bids == book.asks == nothing for book in token.books.values())
