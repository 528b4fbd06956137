"""That each aggregated book is the raw one, rounded as the daemon assumes.

The daemon reads a frame as whatever aggregation its prices fit. A check that did so would find
that every frame fits. So this assumes only that the four frames of a push answer our four
subscriptions: from the finest prices to the coarsest, they must be raw, then 4, 3 and 2 figures.
Where two tie, a sound exchange has sent the same levels twice, and their order does not matter.
"""

import math
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

from sar_monitor.doctor.checks.finding import Finding, failed, passed
from sar_monitor.doctor.evidence import Evidence
from sar_monitor.doctor.pushes import Push, pushes_by_coin
from sar_monitor.hyperliquid import wire
from sar_monitor.market import Layer, Level
from sar_monitor.risk.aggregation import COARSEST, MAX_LEVELS, bucket_width, coarsest_fit
from sar_monitor.risk.arrays import SIDES, Side, outward

_FIGURES = [layer.figures for layer in Layer if layer.figures]
_ENOUGH_ORDERS = 10  # so many do not all rest at round prices by chance

_KEPT = "buckets keep one width across it"
_CHANGED = "buckets change width at it"


class _Pair(NamedTuple):
    """One side of one book at one moment, raw and in buckets."""

    coin: str
    side: Side
    figures: int
    raw: list[Level]
    buckets: list[Level]
    tick: float
    touch: tuple[float, ...]  # the raw book's best bid and ask, where it has them


def check(found: Evidence) -> Iterator[Finding]:
    if found.books is None:
        return
    pushes = pushes_by_coin(found.books)
    pairs: list[_Pair] = []
    for coin in found.coins:
        tick = found.ingest.tokens[coin].tick
        pairs += [pair for push in pushes.get(coin, ()) if push.is_whole for pair in _pairs(push, tick)]
    yield _tally("bucket rounding", pairs, _rounding_fault, "bids round down and asks up")
    yield _tally("layers add up", pairs, _total_fault, "running totals match the raw book")
    yield _across_a_power_of_ten(pairs)


def _pairs(push: Push, tick: float) -> Iterator[_Pair]:
    """Each side of each aggregated book, beside the raw one."""
    raw, *aggregated = sorted(push.books[: len(Layer)], key=_fit, reverse=True)
    touch = tuple(side[0].px for side in raw.levels if side)
    for figures, book in zip(_FIGURES, aggregated, strict=True):
        for side, fine, coarse in zip(SIDES, raw.levels, book.levels, strict=True):
            if fine or coarse:
                yield _Pair(book.coin, side, figures, fine, coarse, tick, touch)


def _fit(book: wire.L2Book) -> tuple[int, int]:
    """The fewest significant figures that all its prices fit in, and for ties, how many decimals they need."""
    prices = [level.px for side in book.levels for level in side]
    decimals = [-int(_exact(price).normalize().as_tuple().exponent) for price in prices]
    return coarsest_fit(prices), max(decimals, default=0)


def _exact(price: float) -> Decimal:
    return Decimal(repr(price))


def _width(price: float, figures: int) -> Decimal:
    return Decimal(1).scaleb(_exact(price).adjusted() + 1 - figures)


def _tally(name: str, pairs: list[_Pair], fault_in: Callable[[_Pair], str | None], right: str) -> Finding:
    """Look for a fault in every pair. `right` says what holds if there is none."""
    if not pairs:
        return failed(name, "no four layers of one moment to compare")
    faults = []
    for pair in pairs:
        fault = fault_in(pair)
        if fault:
            faults.append(f"{pair.coin} {pair.side}s at {pair.figures} figures: {fault}")
    if faults:
        return failed(name, f"{len(faults)} of {len(pairs)} fail, such as {faults[0]}")
    if any(pair.raw != pair.buckets for pair in pairs):
        return passed(name, f"{right} in all {len(pairs)} comparisons")
    if all(map(_tick_fills_any_bucket, pairs)):
        return passed(name, "not checked: these tokens' prices are too coarse to be rounded")
    return failed(name, "every layer was the same book, so there was no aggregation to check")


def _tick_fills_any_bucket(pair: _Pair) -> bool:
    """Whether even the widest bucket holds only one price, so that all layers are rightly the same."""
    return bucket_width(pair.raw[0].px, COARSEST) <= pair.tick * (1 + 1e-9)


def _rounding_fault(pair: _Pair) -> str | None:
    if not pair.raw or not pair.buckets:
        return "only one of this layer and the raw one has levels"
    at_touch = [_width(price, pair.figures) for price in pair.touch]
    if any(_exact(each.px) % min(_width(each.px, pair.figures), *at_touch) for each in pair.buckets):
        return "the prices have more figures than were asked for"
    best, became = pair.raw[0].px, pair.buckets[0].px
    rounding = ROUND_FLOOR if pair.side == "bid" else ROUND_CEILING
    # The widths at the best bid and ask differ only where a power of ten lies between them. Then either will do.
    widths = [_width(best, pair.figures), *at_touch]
    expected, *also_right = (float(_exact(best).quantize(width, rounding)) for width in widths)
    if became not in (expected, *also_right):
        return f"{best:.8g} became {became:.8g} and not {expected:.8g}; bids must round down and asks up"
    return None


def _total_fault(pair: _Pair) -> str | None:
    """Beyond the raw book's last level, the buckets may hold more than it shows, but never less."""
    sign, total = outward(pair.side), 0.0
    for bucket in pair.buckets:
        total += bucket.sz
        seen = sum(level.sz for level in pair.raw if sign * level.px <= sign * bucket.px)
        raw_shows_all = len(pair.raw) < MAX_LEVELS or sign * bucket.px <= sign * pair.raw[-1].px
        if not math.isclose(total, seen, rel_tol=1e-6) and (raw_shows_all or total < seen):
            return "the running total differs from the raw book's"
    return None


def _across_a_power_of_ten(pairs: list[_Pair]) -> Finding:
    """The daemon reads both behaviours, so this only reports. Any other fails the check of rounding."""
    seen: dict[str, str] = {}
    for pair in pairs:
        behaviour = None if _rounding_fault(pair) else _behaviour(pair)
        if behaviour:
            seen.setdefault(behaviour, f"{behaviour}, as in {pair.coin} {pair.side}s at {pair.figures} figures")
    return passed("power of ten", "; ".join(seen.values()) or "could not tell: no book showed enough orders past one")


def _behaviour(pair: _Pair) -> str | None:
    """What the buckets past a power of ten show, if anything."""
    at_touch, *at_other_side = {_width(price, pair.figures) for price in pair.touch}
    past = [bucket for bucket in pair.buckets if _width(bucket.px, pair.figures) != at_touch]
    if at_other_side or not past:
        return None
    if_narrow, if_wide = (_KEPT, _CHANGED) if pair.side == "ask" else (_CHANGED, _KEPT)
    wide = 10 * at_touch if pair.side == "ask" else at_touch
    if any(_exact(bucket.px) % wide for bucket in past):
        return if_narrow
    power = wide.scaleb(pair.figures - 1)  # an ask at this very price holds orders from under it
    orders = sum(bucket.n for bucket in past if _exact(bucket.px) != power)
    return if_wide if orders >= _ENOUGH_ORDERS and wide > 2 * pair.tick else None
