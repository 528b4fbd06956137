"""Telling the frames of one burst apart. They carry no label, so their prices have to."""

from collections.abc import Sequence

from msgspec import Struct

from sar_monitor.hyperliquid import wire
from sar_monitor.market import Layer, Level, Token
from sar_monitor.risk.aggregation import EXACT, bucket_width, coarsest_fit

_BY_FIGURES = {layer.figures or EXACT: layer for layer in Layer}


class Frame(Struct, gc=False):
    """One layer of one token's book, before it is known which."""

    bids: list[Level]
    asks: list[Level]
    figures: int  # the coarsest aggregation that its prices fit
    marked: bool  # it has a `spread`, which the exchange adds to aggregated books only

    @property
    def sides(self) -> tuple[list[Level], list[Level]]:
        return self.bids, self.asks


def read_frame(book: wire.L2Book) -> Frame:
    bids, asks = book.levels
    figures = coarsest_fit([level.px for level in bids + asks])
    return Frame(bids, asks, figures, marked=book.spread is not None)


def by_layer(frames: Sequence[Frame], token: Token) -> dict[Layer, Frame]:
    """The layers that some frames of one instant stand for. `frames` go from fine to coarse."""
    layers = {_BY_FIGURES[frame.figures]: frame for frame in frames}
    finest = frames[0]
    if finest.figures < EXACT and (_is_unmarked_raw(frames, token) or _tick_is_bucket(finest, token)):
        # Exact prices that fit a coarse layer are also every layer in between.
        for figures in range(finest.figures + 1, EXACT + 1):
            layers[_BY_FIGURES[figures]] = finest
    return layers


def _is_unmarked_raw(frames: Sequence[Frame], token: Token) -> bool:
    """Whether the finest frame lacks a `spread` because it is raw.

    That field is undocumented, so it counts only when all else agrees: the raw layer was asked
    for, the other frames do have one, and none of them is finer.
    """
    unmarked = [frame for frame in frames if not frame.marked]
    if Layer.RAW not in token.planned or len(frames) < 2 or len(unmarked) != 1:
        return False
    return unmarked[0].sides == frames[0].sides


def _tick_is_bucket(frame: Frame, token: Token) -> bool:
    """Whether each bucket has room for one price only, as on the cheapest coins."""
    highest = frame.asks[-1:] or frame.bids[:1]
    if not highest:
        return True  # an empty book is the same at every aggregation
    return bucket_width(highest[0].px, frame.figures) <= token.tick * (1 + 1e-9)
