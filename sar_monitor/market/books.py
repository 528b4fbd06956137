"""The fresh layers of many tokens, reconciled and stitched into one ladder a side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sar_monitor import risk
from sar_monitor.market.state import Book, Layer, Token, unpack
from sar_monitor.risk.aggregation import MAX_LEVELS
from sar_monitor.risk.arrays import Bools, Floats, Side, floats
from sar_monitor.risk.ladder import join, outdone_by_coarser
from sar_monitor.risk.layers import weighted_mid

PUSH = 5_400  # milliseconds
CASCADE_PACE = 0.02  # the move from one push to the next that is assumed of a token whose own is unknown
PACES_ALLOWED = 3.0

_ABSENT = Book(b"", b"", -1, -np.inf)
_FOUR, _THREE, _TWO = (list(Layer).index(layer) for layer in (Layer.FOUR, Layer.THREE, Layer.TWO))


@dataclass(frozen=True)
class Books:
    ladders: dict[Side, risk.Ladder]
    mid: Floats  # NaN without a two-sided layer
    mid_error: Floats
    drift: Floats  # how far the price may have moved between the layers in use; 0 if they are of one instant
    coarsest: Bools  # the two-figure layer is in use, and it reaches about as far as the horizon
    fine: Bools  # the layers that resolve the band are there
    missing: Bools  # a planned layer is not fresh
    contradicted: Bools  # a fresh layer was left out


def stitch_books(tokens: Sequence[Token], fresh_since: float) -> Books:
    held = [[token.books.get(layer, _ABSENT) for token in tokens] for layer in Layer]
    fresh = [[book if book.received >= fresh_since else _ABSENT for book in books] for books in held]
    times = np.array([[book.time for book in books] for books in fresh], dtype=float).T
    times[times < 0] = np.nan
    bids = [_levels("bid", layer, books) for layer, books in zip(Layer, fresh, strict=True)]
    asks = [_levels("ask", layer, books) for layer, books in zip(Layer, fresh, strict=True)]

    in_bursts = np.array([token.in_bursts for token in tokens], dtype=bool)
    apart = _time_apart(times, ~np.isnan(times))
    keep = risk.consistent_layers(bids, asks, times, drift=_drift(tokens, apart) * in_bursts)
    bids, asks = ([levels.only(kept) for levels, kept in zip(side, keep.T, strict=True)] for side in (bids, asks))
    mid, mid_error = np.where(in_bursts, weighted_mid(bids, asks), risk.mid_price(bids, asks))

    planned = np.array([[layer in token.planned for token in tokens] for layer in Layer], dtype=bool).T
    excused = np.array([[layer in token.excused for token in tokens] for layer in Layer], dtype=bool).T
    excused &= keep.any(axis=1, keepdims=True)
    missing = planned & ~excused & np.isnan(times)
    one_instant = in_bursts & (apart == 0)
    band_layers = [_FOUR, _THREE]
    return Books(
        ladders={"bid": _stitch(bids, one_instant), "ask": _stitch(asks, one_instant)},
        mid=mid,
        mid_error=mid_error,
        drift=_drift(tokens, _time_apart(times, keep)),
        coarsest=keep[:, _TWO],
        fine=(keep | excused)[:, band_layers].any(axis=1) & ~missing[:, band_layers].any(axis=1),
        missing=missing.any(axis=1),
        contradicted=(~keep & ~np.isnan(times)).any(axis=1),
    )


def _time_apart(times: Floats, keep: Bools) -> Floats:
    """The milliseconds from each token's oldest layer in use to its newest."""
    newest = times.max(axis=1, where=keep, initial=-np.inf)
    oldest = times.min(axis=1, where=keep, initial=np.inf)
    return floats(np.maximum(newest - oldest, 0))


def _stitch(layers: list[risk.Levels], one_instant: Bools) -> risk.Ladder:
    """A coarser layer that shows more proves a finer one cut off only if both are of one instant."""
    return join(outdone_by_coarser(layers, tokens=one_instant))


def _drift(tokens: Sequence[Token], apart: Floats) -> Floats:
    """A price wanders with the square root of time, at the token's own pace."""
    pace = floats([CASCADE_PACE if token.pace is None else token.pace for token in tokens])
    return floats(PACES_ALLOWED * pace * np.sqrt(apart / PUSH))


def _levels(side: Side, layer: Layer, books: Sequence[Book]) -> risk.Levels:
    table, counts = unpack([book.bids for book in books] if side == "bid" else [book.asks for book in books])
    price, size, orders = (table[name].astype(float) for name in ("px", "sz", "n"))
    return risk.Levels(side, price, size, orders, (counts >= 0) & (counts < MAX_LEVELS), layer.figures)
