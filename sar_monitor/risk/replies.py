"""From the exchange's `l2Book` replies to ladders, in one call."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sar_monitor.risk.aggregation import EXACT, MAX_LEVELS, bucket_width, coarsest_fit
from sar_monitor.risk.arrays import SIDES, Floats, Side
from sar_monitor.risk.ladder import Ladder, stitch
from sar_monitor.risk.layers import consistent_layers, weighted_mid
from sar_monitor.risk.levels import Levels

Reply = str | bytes | Mapping[str, Any]


@dataclass(frozen=True)
class StitchedBooks:
    """A row a coin, ready for `slippage`, `depth` and the rest."""

    coins: tuple[str, ...]
    bids: Ladder
    asks: Ladder
    mid: Floats  # NaN for a book with an empty side
    mid_error: Floats  # the fraction by which the mid may be off, if it comes from rounded prices


class _Aggregation(NamedTuple):
    figures: int
    mantissa: int = 1  # the exchange can also group five-figure prices in twos or fives


class _Layer(NamedTuple):
    coin: str
    time: float
    aggregation: _Aggregation
    rows: dict[Side, list[tuple[float, float, float]]]


def read_books(replies: Reply | Iterable[Reply]) -> StitchedBooks:
    """Stitch Hyperliquid's `l2Book` replies or WebSocket frames, given as JSON text or already parsed.

    They may be of any coins and aggregations, in any order. Each one's aggregation is read from its
    prices, and a side with 20 levels is taken to be cut off. Ask for a coin's layers at one moment:
    a layer that contradicts a newer one is left out, but the bounds do not allow for a smaller move.

    Paper: not in it. This is `consistent_layers`, `stitch` and `mid_price` in one call.
    Units: prices are in USD, and sizes in coins.
    """
    given = [replies] if isinstance(replies, str | bytes | Mapping) else list(replies)
    if not given:
        raise ValueError("there are no replies to read")
    layers = [_read(reply) for reply in given]
    coins = tuple(dict.fromkeys(layer.coin for layer in layers))
    fine_to_coarse = sorted({layer.aggregation for layer in layers}, key=lambda each: (-each.figures, each.mantissa))
    latest = {(layer.aggregation, layer.coin): layer for layer in sorted(layers, key=lambda layer: layer.time)}
    # For each aggregation, a column with every coin's latest reply, or None.
    table = {kind: [latest.get((kind, coin)) for coin in coins] for kind in fine_to_coarse}

    bids = [_levels("bid", kind, column) for kind, column in table.items()]
    asks = [_levels("ask", kind, column) for kind, column in table.items()]
    times = np.array([[layer.time if layer else np.nan for layer in column] for column in table.values()]).T
    keep = consistent_layers(bids, asks, times).T
    bids = [levels.only(kept) for levels, kept in zip(bids, keep, strict=True)]
    asks = [levels.only(kept) for levels, kept in zip(asks, keep, strict=True)]
    return StitchedBooks(coins, stitch(bids), stitch(asks), *weighted_mid(bids, asks))


def _read(reply: Reply) -> _Layer:
    try:
        parsed = json.loads(reply) if isinstance(reply, str | bytes) else reply
        book = parsed.get("data", parsed)
        rows = {
            side: [(float(level["px"]), float(level["sz"]), float(level["n"])) for level in levels]
            for side, levels in zip(SIDES, book["levels"], strict=True)
        }
        prices = [price for levels in rows.values() for price, _, _ in levels]
        return _Layer(book["coin"], float(book["time"]), _aggregation(prices), rows)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"not an l2Book reply, with a coin, a time and levels: {str(reply)[:60]}") from error


def _aggregation(prices: list[float]) -> _Aggregation:
    """The coarsest aggregation that all the prices fit."""
    figures = coarsest_fit(price for price in prices if 0 < price < np.inf)
    if figures < EXACT:
        return _Aggregation(figures)
    steps = [round(price / bucket_width(price, EXACT), 3) for price in prices]
    mantissa = next((each for each in (5, 2) if all(count % each == 0 for count in steps)), 1)
    return _Aggregation(figures, mantissa)


def _levels(side: Side, kind: _Aggregation, column: list[_Layer | None]) -> Levels:
    rows = [layer.rows[side] if layer else None for layer in column]
    figures = None if kind == _Aggregation(EXACT) else kind.figures
    return replace(Levels.from_rows(side, rows, figures=figures, limit=MAX_LEVELS), mantissa=kind.mantissa)
