"""Sharing out the 1,000 subscriptions that an address may hold, by what each is worth."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from sar_monitor.hyperliquid.collect.limits import SUBSCRIPTIONS
from sar_monitor.market import Layer, Token
from sar_monitor.risk.aggregation import EXACT, bucket_width

_FOR_TOKENS = SUBSCRIPTIONS - 1  # one is for open interest
MAX_TOKENS = _FOR_TOKENS // 2  # the two coarse layers are the least that prices a token
ALL_FIT = _FOR_TOKENS // (len(Layer) + 1)  # up to so many tokens get every layer, and trades

TRADES_COVER = 0.96  # of open interest, so that 95% holds between two plans
GROWTH_COUNTS = 20.0  # a dollar of new open interest makes trades worth as much as so many old ones
USUAL_SLIPPAGE = 0.01  # assumed of a token whose book has yet to come
WIDE_BUCKET = 0.1  # of a token's slippage; a layer adds little where the next coarser one has narrower buckets
INCUMBENT = 1.5  # what is subscribed already counts for more, so that near ties do not churn


class _Need(IntEnum):
    """The most pressing first."""

    TO_PRICE = 0
    HELD = 1  # by a portfolio, whose order may be far smaller than the stress order, and end in the finest layer
    MOST_TRADES = 2
    TO_SHARPEN = 3
    OTHER_TRADES = 4
    ADDS_LITTLE = 5
    REPEATS = 6


class _Wish(NamedTuple):
    need: _Need
    worth: float  # among wishes of one need
    token: str
    layer: Layer | None  # None for trades


@dataclass(frozen=True)
class Plan:
    layers: dict[str, tuple[Layer, ...]] = field(default_factory=dict)  # none for a token that does not fit
    trades: tuple[str, ...] = ()


def make_plan(
    tokens: Sequence[Token],
    *,
    trades: bool = True,
    growth: Mapping[str, float] | None = None,
    slippage: Mapping[str, float] | None = None,
    held: Set[str] = frozenset(),
    last: Plan | None = None,
    essentials_only: bool = False,
) -> Plan:
    """`growth` is each token's recent rise in open interest, in USD. `last` is the plan in force."""
    last, slippage = last or Plan(), slippage or {}
    by_size = sorted(tokens, key=lambda token: -_open_interest(token) * _loyalty(last.layers.get(token.name)))
    fitted = by_size[:MAX_TOKENS]
    wishes: list[_Wish] = []
    for token in fitted:
        wishes += _layer_wishes(token, slippage.get(token.name, USUAL_SLIPPAGE), last)
    if trades:
        wishes += _trade_wishes(fitted, growth or {}, last)
    wishes = [_for_portfolio(wish) if wish.token in held else wish for wish in wishes]
    if essentials_only:
        wishes = [wish for wish in wishes if wish.need <= _Need.MOST_TRADES]
    wishes.sort(key=lambda wish: (wish.need, -wish.worth))
    granted = {(wish.token, wish.layer) for wish in wishes[:_FOR_TOKENS]}
    return Plan(
        layers={t.name: tuple(layer for layer in Layer if (t.name, layer) in granted) for t in tokens},
        trades=tuple(token.name for token in tokens if (token.name, None) in granted),
    )


def _for_portfolio(wish: _Wish) -> _Wish:
    return wish if wish.need in (_Need.TO_PRICE, _Need.REPEATS) else wish._replace(need=_Need.HELD)


def _layer_wishes(token: Token, slippage: float, last: Plan) -> Iterator[_Wish]:
    """A layer is worth the width of the buckets that it divides, against the slippage that they blur."""
    price = token.context.mark if token.context else 1.0
    for layer in Layer:
        coarser_bucket = bucket_width(price, (layer.figures or EXACT) - 1)
        worth = coarser_bucket / price / slippage * _loyalty(layer in last.layers.get(token.name, ()))
        if layer in (Layer.TWO, Layer.THREE):
            need = _Need.TO_PRICE
        elif coarser_bucket <= token.tick * (1 + 1e-9):
            need = _Need.REPEATS
        else:
            need = _Need.TO_SHARPEN if worth >= WIDE_BUCKET else _Need.ADDS_LITTLE
        yield _Wish(need, worth, token.name, layer)


def _trade_wishes(tokens: Sequence[Token], growth: Mapping[str, float], last: Plan) -> Iterator[_Wish]:
    """Trades matter most where open interest is large or growing."""
    subscribed = set(last.trades)

    def worth(token: Token) -> float:
        usd = _open_interest(token) + GROWTH_COUNTS * growth.get(token.name, 0.0)
        return usd * _loyalty(token.name in subscribed)

    uncovered = TRADES_COVER * math.fsum(map(_open_interest, tokens))
    for token in sorted(tokens, key=worth, reverse=True):
        yield _Wish(_Need.MOST_TRADES if uncovered > 0 else _Need.OTHER_TRADES, worth(token), token.name, None)
        uncovered -= _open_interest(token)


def _open_interest(token: Token) -> float:
    return token.context.open_interest * token.context.mark if token.context else 0.0


def _loyalty(subscribed: object) -> float:
    return INCUMBENT if subscribed else 1.0
