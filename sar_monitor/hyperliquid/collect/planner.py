"""Keeping the plan up to date as tokens are listed, and as prices and open interest move."""

import heapq
import math
from collections.abc import Sequence

import msgspec
import numpy as np

from sar_monitor import risk
from sar_monitor.hyperliquid.collect.plan import ALL_FIT, Plan, make_plan
from sar_monitor.hyperliquid.ingest import PLANNED, Ingest
from sar_monitor.logs import log
from sar_monitor.market import Layer, Token
from sar_monitor.market.books import stitch_books

GROWTH_FADES_IN = 4 * 3_600.0
MOST_HELD = 40  # tokens; more would take the finer layers from too many others


class Planner:
    def __init__(self, ingest: Ingest, *, trades: bool) -> None:
        self.plan = Plan()  # a new object whenever it changes
        self.trades = trades  # whether they are wanted
        self._ingest = ingest
        self._settled: dict[str, float] = {}  # each token's open interest in coins, followed slowly
        self._planned_at = -math.inf

    def replan(self, now: float) -> None:
        tokens, last = self._ingest.subscribable(), self.plan
        growth, slippage = self._growth(tokens, now), _slippage(tokens)
        # Guessing who needs finer layers, and changing that once books show it, would cost hundreds of messages.
        guessing = len(tokens) > ALL_FIT and not slippage
        plan = make_plan(
            tokens,
            trades=self.trades,
            growth=growth,
            slippage=slippage,
            held=self._held(),
            last=last,
            essentials_only=guessing,
        )
        # Said each time, so that any stretch of a recording soon shows which layers to expect.
        self._ingest.take(PLANNED, msgspec.json.encode(plan.layers), now)
        if plan != last:
            self.plan = plan
            _log(plan, last)

    def _held(self) -> set[str]:
        """The tokens of the portfolios' largest positions."""
        usd: dict[str, float] = {}
        for wallet in self._ingest.dexes.wallets.values():
            for statement in wallet.statements.values():
                for token, position in statement.positions.items():
                    usd[token] = usd.get(token, 0.0) + abs(position.usd)
        return set(heapq.nlargest(MOST_HELD, usd.keys() & self._ingest.tokens.keys(), key=usd.__getitem__))

    def _growth(self, tokens: Sequence[Token], now: float) -> dict[str, float]:
        """The USD by which each token's open interest has lately risen."""
        followed = 1 - math.exp((self._planned_at - now) / GROWTH_FADES_IN)
        growth, settled = {}, {}
        for token in tokens:
            if token.context:
                coins = token.context.open_interest
                before = self._settled.get(token.name, coins)
                growth[token.name] = max(0.0, coins - before) * token.context.mark
                settled[token.name] = before + followed * (coins - before)
        self._settled, self._planned_at = settled, now
        return growth


def _slippage(tokens: Sequence[Token]) -> dict[str, float]:
    """Roughly what the paper's stress order costs on each token's cheaper side, by its last books however old."""
    known = [token for token in tokens if token.context and token.books]
    if len(tokens) <= ALL_FIT or not known:
        return {}
    books = stitch_books(known, fresh_since=0.0)
    coins = [token.context.open_interest / 10 for token in known if token.context]
    cheaper = np.minimum(*(risk.slippage(ladder, books.mid, coins).estimate for ladder in books.ladders.values()))
    return {token.name: cost for token, cost in zip(known, cheaper.tolist(), strict=True) if cost > 0}


def _log(plan: Plan, last: Plan) -> None:
    counts = {layer.value: sum(layer in each for each in plan.layers.values()) for layer in Layer}
    fields: dict[str, object] = {"tokens": len(plan.layers), "layers": counts, "trades": len(plan.trades)}
    gone = [name for name in last.layers if name not in plan.layers]
    if gone:
        fields["delisted"] = gone
    if plan.layers.keys() == last.layers.keys():
        log.debug("subscriptions planned", **fields)
    elif all(plan.layers.values()):
        log.info("subscriptions planned", **fields)
    else:
        log.warning("subscriptions planned; the smallest tokens do not fit, and count as stale", **fields)
