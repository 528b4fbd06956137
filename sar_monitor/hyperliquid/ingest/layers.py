"""Telling the frames of one burst apart. They carry no label, so their prices have to."""

from collections.abc import Sequence

from sar_monitor.hyperliquid.ingest.survey import Frame
from sar_monitor.market import Book, Layer, Token
from sar_monitor.risk.aggregation import EXACT

_BY_FIGURES = {layer.figures or EXACT: layer for layer in Layer}


def by_layer(frames: Sequence[Frame], token: Token) -> dict[Layer, Book]:
    """The layers that some frames of one instant stand for. `frames` go from fine to coarse."""
    layers = {_BY_FIGURES[frame.figures]: frame.book for frame in frames}
    finest = frames[0]
    if finest.figures < EXACT and (_tick_is_bucket(finest, token) or _is_unmarked_raw(frames, token)):
        # Exact prices that fit a coarse layer are also every layer in between.
        for figures in range(finest.figures + 1, EXACT + 1):
            layers[_BY_FIGURES[figures]] = finest.book
    return layers


def _is_unmarked_raw(frames: Sequence[Frame], token: Token) -> bool:
    """Whether the finest frame lacks a `spread` because it is raw.

    That field is undocumented, so it counts only when all else agrees: the raw layer was asked
    for, the other frames do have one, and none of them is finer.
    """
    unmarked = [frame for frame in frames if not frame.marked]
    if Layer.RAW not in token.planned or len(frames) < 2 or len(unmarked) != 1:
        return False
    return unmarked[0].book == frames[0].book


def _tick_is_bucket(frame: Frame, token: Token) -> bool:
    """Whether each bucket has room for one price only, as on the cheapest coins."""
    return frame.widest <= token.tick * (1 + 1e-9)
