"""Reading each book at one instant.

All of a token's layers come over one socket, in a burst of frames with one time. A burst with a
frame for every planned layer is whole, and replaces the token's book in one step. Until then the
last whole one stands, so half of a new burst is never priced with half of an old one.

Anything less is a fragment: a snapshot that answers a subscription, or a burst with a layer lost.
Fragments are used only when no whole burst is recent.

A burst that is over waits to be judged with the others, in `settle`. That changes only the cost:
the outcome is the same however the frames were divided among the calls.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.health import FEW_VIEWS, ONE_VIEW, Hindrance
from sar_monitor.hyperliquid.ingest import plausibility
from sar_monitor.hyperliquid.ingest.lag import Lag
from sar_monitor.hyperliquid.ingest.layers import by_layer
from sar_monitor.hyperliquid.ingest.survey import Arrival, Frame, survey
from sar_monitor.hyperliquid.ingest.views import Views
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.market import Book, Layer, Token, pack

SNAPSHOTS_WITHIN = 2_000  # milliseconds in which the answers to one token's subscriptions all come
MAX_FRAMES = 2 * len(Layer)  # a time can repeat, and then so do its frames


@dataclass(slots=True)
class _Burst:
    """One token's frames of one time."""

    time: int
    measured: float  # when they arrived, less their lag
    arrivals: list[Arrival]
    is_over: bool = False  # it has been put up for judgement, as it now stands


@dataclass(slots=True)
class _Reader:
    """What is remembered of one token from frame to frame."""

    burst: _Burst = field(default_factory=lambda: _Burst(-1, -math.inf, []))
    views: Views = field(default_factory=Views)
    last_count: int = 0  # the frames in the burst before
    heard: int = 0  # frames, believed or not
    whole_at: float = -math.inf
    believed: _Burst | None = None
    believed_frames: list[Frame] = field(default_factory=list)
    doubted_time: int | None = None  # of the first in a run of implausible bursts
    emptied: dict[Layer, Book] | None = None  # waits for the token list


class Bursts:
    def __init__(
        self,
        tokens: dict[str, Token],
        stale_after: float,
        doubt: Callable[[str], None],
        dropped: Callable[[Dropped, float], None],
        hindered: Callable[[Hindrance, float], None],
    ) -> None:
        """`doubt` asks for the list of that token's dex, after which `confirm_emptied` is due."""
        self.lag = Lag(stale_after)
        self._tokens, self._stale_after = tokens, stale_after
        self._doubt, self._dropped, self._hindered = doubt, dropped, hindered
        self._readers: dict[str, _Reader] = {}
        self._due: dict[str, float] = {}  # tokens whose burst waits to be judged, and when it was over

    def arrivals(self, coin: str) -> int:
        """How many frames have named a token, believed or not."""
        return self._readers[coin].heard if coin in self._readers else 0

    def take(self, book: wire.L2Book, now: float) -> None:
        """Add a frame to its token's burst, after which `settle` is due. Raises `Dropped` if it must not be used."""
        coin, time, (bids, asks) = book.coin, book.time, book.levels
        token = self._tokens.get(coin)
        if token is None:
            return  # it was on its way when we unsubscribed
        if coin in self._due:
            self.settle()  # what becomes of this frame depends on the outcome
        reader = self._readers.get(coin)
        if reader is None:
            reader = self._readers[coin] = _Reader()
        reader.heard += 1
        wire.check_book(bids, asks)
        if self._is_older(time, token, reader, now):
            raise Dropped("older", coin)
        lag = self.lag.measure(time, now)

        if time != reader.burst.time or len(reader.burst.arrivals) >= MAX_FRAMES:
            self._begin(token, reader, _Burst(time, now - lag, []), now)
        burst = reader.burst
        burst.arrivals.append(Arrival(Book(pack(bids), pack(asks), time, burst.measured), book.spread is not None))
        burst.is_over = False
        if self._may_be_over(token, reader, now):
            self._end(token, reader, now)

    def settle(self) -> None:
        """Judge the bursts that are over."""
        if not self._due:
            return
        due, self._due = self._due, {}
        surveyed = survey([self._readers[coin].burst.arrivals for coin in due])
        for (coin, now), frames in zip(due.items(), surveyed, strict=True):
            self._judge(self._tokens[coin], self._readers[coin], frames, now)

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
        if len(burst.arrivals) >= len(token.planned):
            return True
        fresh = [book for book in token.books.values() if now - book.received <= self._stale_after]
        if len(fresh) >= len(token.planned):
            return False  # no layer is wanting
        joins_snapshots = any(abs(burst.time - book.time) <= SNAPSHOTS_WITHIN for book in fresh)
        # While a layer is lost, a burst as long as the last one is all that will come.
        return joins_snapshots or len(burst.arrivals) >= reader.last_count

    def _begin(self, token: Token, reader: _Reader, burst: _Burst, now: float) -> None:
        """A new time shows that the burst before it is over."""
        if reader.burst.arrivals and not reader.burst.is_over:
            self._end(token, reader, now)
            if token.name in self._due:
                self.settle()
        reader.last_count, reader.burst = len(reader.burst.arrivals), burst

    def _end(self, token: Token, reader: _Reader, now: float) -> None:
        """Put the burst up for judgement, unless there is something better."""
        reader.burst.is_over = True
        if _is_whole(reader.burst, token) or now - reader.whole_at > self._stale_after / 3:
            self._due[token.name] = now

    def _judge(self, token: Token, reader: _Reader, frames: list[Frame], now: float) -> None:
        """Make the burst the token's book, if it is plausible."""
        if len(token.planned) > 1:
            reader.views.note(frames, reader.burst.time)
        if reader.views.only_one:
            token.books, token.excused, reader.emptied = {}, (), None
            self._hindered(ONE_VIEW, now)
            return
        frames = self._plausible(token, reader, frames, now)
        if not frames:
            return
        whole = _is_whole(reader.burst, token)
        if whole:
            reader.whole_at = now
        reader.believed, reader.believed_frames, reader.emptied = reader.burst, frames, None
        books = by_layer(frames, token)
        if not whole and len(frames) == reader.last_count > 1 and Layer.THREE not in books:
            self._hindered(FEW_VIEWS, now)
        if any(frame.price for frame in frames) or _is_empty(token):
            _publish(token, books, whole=whole, complete=len(frames) >= len(token.planned))
        else:
            reader.emptied = books
            self._doubt(token.name)

    def _plausible(self, token: Token, reader: _Reader, frames: list[Frame], now: float) -> list[Frame]:
        """The frames to price, or none if the burst has to be confirmed by the next."""
        last = reader.believed_frames if reader.believed and self._is_fresh(reader.believed, now) else []
        objection = plausibility.objection(frames, last, token.context.mark if token.context else 0.0)
        if not objection:
            reader.doubted_time = None
            return frames
        if reader.doubted_time in (None, reader.burst.time):
            reader.doubted_time = reader.burst.time
            self._dropped(Dropped("implausible", f"{token.name}: {objection}"), now)
            return []
        kept = plausibility.without_odd_one(frames)
        if len(kept) < len(frames):
            self._dropped(Dropped("implausible", f"{token.name}: a layer keeps contradicting the rest"), now)
        return kept

    def _is_older(self, time: int, token: Token, reader: _Reader, now: float) -> bool:
        """A book that has gone stale shuts nothing out, in case it was its time that was wrong."""
        held = reader.believed
        if held is None or time >= held.time or not self._is_fresh(held, now):
            return False
        return _is_whole(held, token) or held.time - time > SNAPSHOTS_WITHIN

    def _is_fresh(self, burst: _Burst, now: float) -> bool:
        return now - burst.measured <= self._stale_after


def _is_whole(burst: _Burst, token: Token) -> bool:
    return len(burst.arrivals) >= len(token.planned)


def _publish(token: Token, books: dict[Layer, Book], *, whole: bool, complete: bool) -> None:
    """`complete` is false where a frame of a whole burst was left out."""
    token.excused = _read_as_coarser(token, books) if complete else ()
    token.in_bursts = True
    token.books = books if whole else _still_usable(token, books) | books


def _read_as_coarser(token: Token, books: dict[Layer, Book]) -> tuple[Layer, ...]:
    """With every frame here, a layer can only be absent because its prices fit a coarser one too."""
    if tuple(books) == token.planned:
        return ()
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
