"""Frames whose layer is known, each of its own moment: those of archives, and of recordings of format 1."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.market import Book, Layer, Token, pack

_MAX_CLOCK_SKEW = 60.0
_NO_LEVELS = pack([])
_PACE_KEPT = 0.95  # from one push to the next


class _Repeat(NamedTuple):
    time: int  # the exchange's, which frame after frame has had
    since: float


def format_1_plan(tokens: Sequence[str]) -> dict[str, tuple[Layer, ...]]:
    """The layers that each token had. Format 1 does not record them, as they followed from the order of listing."""
    room = 999
    fitted = min(len(tokens), room // 2)
    room -= 2 * fitted
    four = min(fitted, room)
    trades = min(fitted, room - four)
    raw = min(fitted, room - four - trades)
    counts = {Layer.RAW: raw, Layer.FOUR: four, Layer.THREE: fitted, Layer.TWO: fitted}
    return {name: tuple(layer for layer in Layer if place < counts[layer]) for place, name in enumerate(tokens)}


class LabelledBooks:
    def __init__(self, tokens: dict[str, Token], stale_after: float, doubt: Callable[[str], None]) -> None:
        """`doubt` asks for the list of that token's dex, after which `confirm_emptied` is due."""
        self._tokens, self._stale_after, self._doubt = tokens, stale_after, doubt
        self._late_before = 0.0
        self._mids: dict[str, float] = {}
        self._waiting: dict[str, dict[Layer, Book]] = {}  # newer than those held, but with an empty side
        self._repeats: dict[tuple[str, Layer], _Repeat] = {}

    def take(self, book: wire.L2Book, layer: Layer, now: float) -> None:
        """Store a frame as that layer of its token's book. Raises `Dropped` if it must not be used."""
        token = self._tokens.get(book.coin)
        if token is None:
            return  # it was on its way when we unsubscribed
        time, (bids, asks) = book.time, book.levels
        wire.check_book(bids, asks)
        held = token.books.get(layer)
        if held is not None and time <= held.time:
            self._check_order(book, layer, held, now)
        if time < self._late_before:
            self._check_lag(token, time, layer, now)
        self._late_before = max(self._late_before, time - 1000 * self._stale_after)
        new = Book(pack(bids), pack(asks), time, now)
        if bids and asks:
            token.books[layer] = new
            if token.planned and layer is token.planned[0]:
                self._follow_pace(token, (bids[0].px + asks[0].px) / 2)
            if self._waiting:
                self._waiting.get(token.name, {}).pop(layer, None)
        else:
            self._take_with_empty_side(token, layer, new, now)

    def _take_with_empty_side(self, token: Token, layer: Layer, new: Book, now: float) -> None:
        """It waits for the other layers to show the same, and if it is wholly empty, for the token list too."""
        self._waiting.setdefault(token.name, {})[layer] = new
        if not self._agreed(token, now):
            return
        held = token.books.get(layer)
        was_empty = held is not None and not any(_sides(held))
        if any(_sides(new)) or was_empty:
            token.books.update(self._waiting.pop(token.name))
        else:
            self._doubt(token.name)

    def confirm_emptied(self, listed: Iterable[Token], now: float) -> None:
        """A delisted token's book empties too, and that is no crisis. So an empty one waits for the token list."""
        for token in listed:
            if token.name in self._waiting and self._agreed(token, now):
                token.books.update(self._waiting.pop(token.name))
        self._waiting = {name: books for name, books in self._waiting.items() if name in self._tokens}

    def _follow_pace(self, token: Token, mid: float) -> None:
        """How fast the finest layer moves shows how far apart layers of different moments may be."""
        last, self._mids[token.name] = self._mids.get(token.name), mid
        if last:
            token.pace = max(abs(mid / last - 1), _PACE_KEPT * (token.pace or 0.0))

    def _agreed(self, token: Token, now: float) -> bool:
        """Whether the fresh layers all have the same sides. One socket's empty side must not overrule the others."""
        latest = token.books | self._waiting[token.name]
        return len({_sides(book) for book in latest.values() if now - book.received <= self._stale_after}) == 1

    def _check_order(self, book: wire.L2Book, layer: Layer, held: Book, now: float) -> None:
        if book.time < held.time:
            if not _from_the_future(held):
                raise Dropped("older", book.coin)
            return
        repeat = self._repeats.get((book.coin, layer))
        if repeat is None or repeat.time != book.time:
            self._repeats[book.coin, layer] = _Repeat(book.time, since=held.received)
        elif now - repeat.since > max(self._stale_after, 60.0):
            raise Dropped("frozen", book.coin)

    def _check_lag(self, token: Token, time: int, layer: Layer, now: float) -> None:
        """A socket that has fallen behind the others still looks fresh, and would put withdrawn size back."""
        limit = self._stale_after
        for other, book in token.books.items():
            ahead = other is not layer and book.time - time > 1000 * limit
            if ahead and now - book.received <= limit and not _from_the_future(book):
                raise Dropped("late", token.name)


def _sides(book: Book) -> tuple[bool, bool]:
    """Whether it has bids, and whether it has asks."""
    return book.bids != _NO_LEVELS, book.asks != _NO_LEVELS


def _from_the_future(book: Book) -> bool:
    """Such a time is the wrong one, and must not shut out the frames after it."""
    return book.time / 1000 > book.received + _MAX_CLOCK_SKEW
