"""The whole daemon, with its defaults, on the real-shaped market while prices move."""

import asyncio
import math

import numpy as np
import pytest

from sar_monitor.simulator import LIVE_HIP3, Exchange, SimMarket
from tests.support.daemons import InProcess, running
from tests.support.length import length

SAMPLING = {"sampling": {}}


class Witness(InProcess):
    """Holds every evaluation against the full books that the exchange had when it sent them."""

    def __init__(self, exchange):
        self.exchange, self.errors, self.outside, self.withheld = exchange, [], [], []

    def evaluated(self, report):
        tokens = self.daemon.status.feed.ingest.tokens
        for dex in report.dexes.values():
            for side, found in dex.sides.items():
                if dex.priced < len(dex.tokens) or not found.headlines or math.isnan(found.depth):
                    self.withheld.append((dex.name, side, report.time))
                for row in np.flatnonzero(found.table.priced):
                    token, table = tokens[dex.tokens[row]], found.table
                    time = max(book.time for book in token.books.values())
                    truth = self.exchange.truth_at(token.name, time, side, token.context.open_interest / 10).slippage
                    self.errors.append(abs(table.raw[row] / truth - 1))
                    if not table.lower[row] - 1e-12 <= truth <= table.upper[row] + 1e-12:
                        self.outside.append((token.name, side, table.lower[row], truth, table.upper[row]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("per_push", "hip3", "tokens", "evaluations"),
    [
        pytest.param(None, None, length(short=30, full=178), 12, id="calm-main"),
        pytest.param(None, LIVE_HIP3, 178, length(short=2, full=12), id="calm-all"),
        pytest.param(0.02, None, length(short=30, full=178), 12, id="cascade-main"),
        pytest.param(0.02, LIVE_HIP3, 178, 12, id="cascade-all"),
    ],
)
async def test_the_truth_is_always_within_the_bounds_and_nothing_is_withheld(
    clock, per_push, hip3, tokens, evaluations
):
    market = SimMarket.real(tokens, hip3=hip3, seed=3)
    market.set_volatility(per_push)
    async with Exchange(market, clock) as exchange:
        exchange.faults.burst_pause = 2.0  # so that evaluations fall within bursts
        witness, dexes = Witness(exchange), {"dexes": "all"} if hip3 else {}
        async with running(exchange, clock, witness, exchange=SAMPLING | dexes):
            await asyncio.sleep(5 * evaluations + 1)
    median, p95 = np.percentile(witness.errors, [50, 95])
    print(f"{len(market.tokens)} tokens, {len(witness.errors)} readings: median {median:.2%}, p95 {p95:.2%}")  # noqa: T201
    assert len(witness.errors) == evaluations * 2 * len(market.tokens)
    assert (witness.outside, witness.withheld, exchange.violations) == ([], [], [])
    assert median <= 0.02
    assert p95 <= 0.06


@pytest.mark.slow
async def test_every_perp_is_priced_within_the_limits_through_a_full_reconnect(clock):
    market = SimMarket.real(hip3=LIVE_HIP3, seed=4)
    usd = {name: token.open_interest * token.price for name, token in market.tokens.items()}
    async with (
        Exchange(market, clock) as exchange,
        running(exchange, clock, exchange=SAMPLING | {"dexes": "all"}) as run,
    ):
        await asyncio.sleep(20)
        exchange.reset_sockets()
        for _ in range(14):
            await asyncio.sleep(5)
            assert sum(dex.priced for dex in run.daemon.status.report.dexes.values()) == 339
        traded = [each.coin for each in exchange.subscriptions() if each.type == "trades"]
    assert sum(usd[coin] for coin in traded) >= 0.95 * sum(usd.values())
    assert exchange.violations == []


@pytest.mark.parametrize("price", [97.0, 97.9])
async def test_asks_just_under_a_power_of_ten_are_not_spread_far_past_where_real_books_end(clock, price):
    """One slice then runs from $100 to $110. Spread evenly, it makes some tokens cost half as much again."""
    market = SimMarket.real(60, seed=7)
    for token in market.tokens.values():
        token.price = price * 10 ** round(math.log10(token.price / 100))
    async with Exchange(market, clock) as exchange:
        witness = Witness(exchange)
        async with running(exchange, clock, witness, exchange=SAMPLING):
            await asyncio.sleep(11)
    assert witness.outside == []
    assert max(witness.errors) < 0.25
