"""The fresh layers of many tokens, reconciled and stitched into one ladder a side.

Makers, the subscription plan, portfolios and the evaluation each ask for their own choice of tokens. A token remembers
where it was last stitched, so whoever asks first after a push does the work for all of them.
"""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
from msgspec import Struct

from sar_monitor import risk
from sar_monitor.market.state import Layer, Token, unpack
from sar_monitor.market.stitched import Books, Stitched
from sar_monitor.risk.aggregation import MAX_LEVELS
from sar_monitor.risk.arrays import SIDES, Bools, Floats, Side, floats
from sar_monitor.risk.ladder import join, outdone_by_coarser, stacked
from sar_monitor.risk.layers import weighted_mid
from sar_monitor.risk.widths import with_widths

PUSH = 5_400  # milliseconds
CASCADE_PACE = 0.02  # the move from one push to the next that is assumed of a token whose own is unknown
PACES_ALLOWED = 3.0
BOOKS_THIN_AT = 0.05  # on Hyperliquid, the depth within 10% of mid is typically only 1.08 times that within this

_LAYERS = tuple(Layer)
_ABSENT = b"", b"", -1
_FOUR, _THREE, _TWO = (_LAYERS.index(layer) for layer in (Layer.FOUR, Layer.THREE, Layer.TWO))


class _Source(Struct, gc=False):
    """A copy of all that stitching reads of one token. Its row of `Books` depends on nothing else."""

    layers: list[tuple[bytes, bytes, int]]  # the bids, asks and time of each
    planned: tuple[Layer, ...]
    excused: tuple[Layer, ...]
    in_bursts: bool
    pace: float


def stitch_books(tokens: Sequence[Token], fresh_since: float) -> Books:
    """Layers that were received before `fresh_since` count as absent."""
    sources = [_source_of(token, fresh_since) for token in tokens]
    last = [token.stitched for token in tokens]
    kept = {place: each for place, each in enumerate(last) if each and each.source == sources[place]}
    books = _reusing(kept, sources) if kept else _stitched(sources)
    for row, (token, source) in enumerate(zip(tokens, sources, strict=True)):
        token.stitched = Stitched(
            source, source.in_bursts, books, row
        )  # even if it was kept, so that older `Books` are freed
    return books


def _source_of(token: Token, fresh_since: float) -> _Source:
    books = map(token.books.get, _LAYERS)
    layers = [(book.bids, book.asks, book.time) if book and book.received >= fresh_since else _ABSENT for book in books]
    pace = CASCADE_PACE if token.pace is None else token.pace
    return _Source(layers, token.planned, token.excused, token.in_bursts, pace)


def _reusing(kept: dict[int, Stitched], sources: list[_Source]) -> Books:
    """`kept` has the places, among `sources`, of the tokens that need no stitching."""
    found = dict(kept)
    changed = [place for place in range(len(sources)) if place not in kept]
    if changed:
        new = _stitched([sources[place] for place in changed])
        found |= {
            place: Stitched(sources[place], sources[place].in_bursts, new, row) for row, place in enumerate(changed)
        }
    return _collected([found[place] for place in range(len(sources))])


def _collected(tokens: list[Stitched]) -> Books:
    """Each token's row, out of the `Books` that it is in."""
    parts = {id(token.books): token.books for token in tokens}
    starts, total = {}, 0
    for key, part in parts.items():
        starts[key] = total
        total += len(part.mid)
    rows = np.array([starts[id(token.books)] + token.row for token in tokens])
    if len(parts) == 1 and np.array_equal(rows, np.arange(total)):
        return tokens[0].books

    thins_at = _thins_at(any(token.in_bursts for token in tokens))
    ladders = {side: stacked([part.ladders[side] for part in parts.values()], thins_at).rows(rows) for side in SIDES}
    names = [field.name for field in fields(Books) if field.name != "ladders"]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts.values()])[rows] for name in names}
    return Books(ladders, **arrays)


def _stitched(sources: list[_Source]) -> Books:
    layers = [[source.layers[place] for source in sources] for place in range(len(_LAYERS))]
    bids = [_levels("bid", layer, [bids for bids, _, _ in books]) for layer, books in zip(Layer, layers, strict=True)]
    asks = [_levels("ask", layer, [asks for _, asks, _ in books]) for layer, books in zip(Layer, layers, strict=True)]
    times = floats([[time for _, _, time in books] for books in layers]).T
    fresh: Bools = times >= 0
    times[~fresh] = np.nan

    in_bursts = np.array([source.in_bursts for source in sources], dtype=bool)
    pace = floats([source.pace for source in sources])
    planned = _marked([source.planned for source in sources])
    excused = _marked([source.excused for source in sources])
    for layer in range(len(Layer)):
        bids[layer], asks[layer] = with_widths(bids[layer], asks[layer], in_bursts)
    apart = _time_apart(times, fresh)
    keep = risk.consistent_layers(bids, asks, times, drift=_drift(pace, apart) * in_bursts)
    absent = planned & ~excused & ~fresh
    contradicted = np.any(~keep & fresh, axis=1)
    keep = keep & ~(_misleading(fresh, absent) & in_bursts[:, None])
    bids, asks = _only(bids, keep), _only(asks, keep)
    mid, mid_error = np.where(in_bursts, weighted_mid(bids, asks), risk.mid_price(bids, asks))

    excused = excused & keep.any(axis=1, keepdims=True)
    missing = planned & ~excused & ~fresh
    one_instant = in_bursts & (apart == 0)
    band_layers = [_FOUR, _THREE]
    thins_at = _thins_at(bool(in_bursts.any()))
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


def _thins_at(any_in_bursts: bool) -> float:
    """A recording of format 1 gives the figures that it gave live."""
    return BOOKS_THIN_AT if any_in_bursts else np.inf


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
    """Rows are always as wide, or the rounding of a token's sums would depend on which others are stitched with it."""
    table, counts = unpack(packed, MAX_LEVELS)
    price, size, orders = (table[name].astype(float) for name in ("px", "sz", "n"))
    return risk.Levels(side, price, size, orders, (counts >= 0) & (counts < MAX_LEVELS), layer.figures)
