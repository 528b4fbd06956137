"""The fresh layers of many tokens, reconciled and stitched into one ladder a side."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from sar_monitor import risk
from sar_monitor.market.state import Book, Layer, Token, unpack
from sar_monitor.risk.aggregation import MAX_LEVELS
from sar_monitor.risk.arrays import Bools, Floats, Side, floats
from sar_monitor.risk.ladder import join, outdone_by_coarser
from sar_monitor.risk.layers import weighted_mid
from sar_monitor.risk.widths import with_widths

PUSH = 5_400  # milliseconds
CASCADE_PACE = 0.02  # the move from one push to the next that is assumed of a token whose own is unknown
PACES_ALLOWED = 3.0
BOOKS_THIN_AT = 0.05  # on Hyperliquid, the depth within 10% of mid is typically only 1.08 times that within this

_ABSENT = Book(b"", b"", -1, -np.inf)
_FOUR, _THREE, _TWO = (list(Layer).index(layer) for layer in (Layer.FOUR, Layer.THREE, Layer.TWO))


@dataclass(frozen=True)
class Books:
    """Arrays have an entry a token. Readers share them, so none may be changed."""

    ladders: dict[Side, risk.Ladder]
    mid: Floats  # NaN without a two-sided layer
    mid_error: Floats
    drift: Floats  # how far the price may have moved between the layers in use; 0 if they are of one instant
    coarsest: Bools  # the two-figure layer is in use, and it reaches about as far as the horizon
    fine: Bools  # the layers that resolve the band are there
    missing: Bools  # a planned layer is not fresh
    contradicted: Bools  # a fresh layer was left out


@dataclass(frozen=True)
class _Source:
    """A copy of all that stitching reads. Inner lists have an entry a token, and outer ones an entry a layer."""

    bids: list[list[bytes]] = field(hash=False)
    asks: list[list[bytes]] = field(hash=False)
    times: list[list[int]] = field(hash=False)
    planned: tuple[tuple[Layer, ...], ...]
    excused: tuple[tuple[Layer, ...], ...]
    in_bursts: tuple[bool, ...]
    pace: tuple[float, ...]


def stitch_books(tokens: Sequence[Token], fresh_since: float) -> Books:
    """Layers that were received before `fresh_since` count as absent."""
    held = [[token.books.get(layer, _ABSENT) for token in tokens] for layer in Layer]
    fresh = [[book if book.received >= fresh_since else _ABSENT for book in books] for books in held]
    source = _Source(
        bids=[[book.bids for book in books] for books in fresh],
        asks=[[book.asks for book in books] for books in fresh],
        times=[[book.time for book in books] for books in fresh],
        planned=tuple([token.planned for token in tokens]),
        excused=tuple([token.excused for token in tokens]),
        in_bursts=tuple([token.in_bursts for token in tokens]),
        pace=tuple([CASCADE_PACE if token.pace is None else token.pace for token in tokens]),
    )
    return _stitched(source)


@lru_cache(maxsize=1)  # between two pushes, evaluation and sampling ask for the same books
def _stitched(source: _Source) -> Books:
    times = np.array(source.times, dtype=float).T
    times[times < 0] = np.nan
    bids = [_levels("bid", layer, packed) for layer, packed in zip(Layer, source.bids, strict=True)]
    asks = [_levels("ask", layer, packed) for layer, packed in zip(Layer, source.asks, strict=True)]

    in_bursts, pace = np.array(source.in_bursts, dtype=bool), floats(source.pace)
    for layer in range(len(Layer)):
        bids[layer], asks[layer] = with_widths(bids[layer], asks[layer], in_bursts)
    apart = _time_apart(times, ~np.isnan(times))
    keep = risk.consistent_layers(bids, asks, times, drift=_drift(pace, apart) * in_bursts)
    absent = _marked(source.planned) & ~_marked(source.excused) & np.isnan(times)
    contradicted = (~keep & ~np.isnan(times)).any(axis=1)
    keep = keep & ~(_misleading(~np.isnan(times), absent) & in_bursts[:, None])
    bids, asks = _only(bids, keep), _only(asks, keep)
    mid, mid_error = np.where(in_bursts, weighted_mid(bids, asks), risk.mid_price(bids, asks))

    excused = _marked(source.excused) & keep.any(axis=1, keepdims=True)
    missing = _marked(source.planned) & ~excused & np.isnan(times)
    one_instant = in_bursts & (apart == 0)
    band_layers = [_FOUR, _THREE]
    thins_at = BOOKS_THIN_AT if in_bursts.any() else np.inf  # a recording of format 1 gives the figures it gave live
    return Books(
        ladders={"bid": _stitch(bids, one_instant, thins_at), "ask": _stitch(asks, one_instant, thins_at)},
        mid=mid,
        mid_error=mid_error,
        drift=_drift(pace, _time_apart(times, keep)),
        coarsest=keep[:, _TWO],
        fine=(keep | excused)[:, band_layers].any(axis=1) & ~missing[:, band_layers].any(axis=1),
        missing=missing.any(axis=1),
        contradicted=contradicted,
    )


def _misleading(fresh: Bools, absent: Bools) -> Bools:
    """The layers that must not price a token while those others are absent.

    Two-figure buckets are up to 10% wide, so with nothing to divide them slippage comes out at a multiple of the truth.
    A finer layer alone prices only the easy tokens, which makes the market look calm.
    """
    is_alone = (fresh.sum(axis=1) == 1) & absent.any(axis=1)
    misleading: Bools = fresh & is_alone[:, None]
    misleading[:, _TWO] |= absent[:, _THREE] & ~fresh[:, _FOUR]
    return misleading


def _only(layers: list[risk.Levels], keep: Bools) -> list[risk.Levels]:
    return [levels.only(kept) for levels, kept in zip(layers, keep.T, strict=True)]


def _marked(layers_of_tokens: Sequence[tuple[Layer, ...]]) -> Bools:
    """A row a token and a column a layer."""
    return np.array([[layer in layers for layers in layers_of_tokens] for layer in Layer], dtype=bool).T


def _time_apart(times: Floats, keep: Bools) -> Floats:
    """The milliseconds from each token's oldest layer in use to its newest."""
    newest = times.max(axis=1, where=keep, initial=-np.inf)
    oldest = times.min(axis=1, where=keep, initial=np.inf)
    return floats(np.maximum(newest - oldest, 0))


def _stitch(layers: list[risk.Levels], one_instant: Bools, thins_at: float) -> risk.Ladder:
    """A coarser layer that shows more proves a finer one cut off only if both are of one instant."""
    ladder = join(outdone_by_coarser(layers, tokens=one_instant))
    return replace(ladder, thins_at=thins_at)


def _drift(pace: Floats, apart: Floats) -> Floats:
    """A price wanders with the square root of time, at the token's own pace."""
    return floats(PACES_ALLOWED * pace * np.sqrt(apart / PUSH))


def _levels(side: Side, layer: Layer, packed: list[bytes]) -> risk.Levels:
    table, counts = unpack(packed)
    price, size, orders = (table[name].astype(float) for name in ("px", "sz", "n"))
    return risk.Levels(side, price, size, orders, (counts >= 0) & (counts < MAX_LEVELS), layer.figures)
