"""A simulated portfolio, from its polls to its pages."""

import asyncio
import json
from contextlib import closing
from pathlib import Path

import pytest

from sar_monitor.facts import PortfolioSample
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.storage import Database
from tests.support.daemons import running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

ADDRESS = "0x" + "a1" * 20
RULE = "PortfolioExitCostHigh"


@pytest.mark.slow
async def test_it_pages_by_its_stored_usual_and_outlasts_failed_polls_and_a_restart(clock):
    market = SimMarket.real(3)
    market.open_position(ADDRESS, "BTC", market.truth("BTC", "bid").depth, 0.1)
    async with Exchange(market, clock) as exchange, receiving() as hook:
        given = {
            "portfolios": [{"name": "vault", "addresses": [ADDRESS]}],
            "receivers": [webhook(hook, rules=[RULE], portfolios=["vault"])],
            "alerts": {"keep_firing_for": "30s"},
        }
        async with running(exchange, clock, **given):
            await asyncio.sleep(70)
        with closing(Database.open(Path("data"))) as database:
            calm = database.portfolio_history("vault")[-1]
            assert calm.cost.now > 0
            earlier = [calm.time - 600 * step for step in range(1, 12)]
            database.write(portfolios=[PortfolioSample("vault", at, calm.cost, calm.notional, 0) for at in earlier])

        market.set_liquidity(0.05)
        async with running(exchange, clock, **given):
            await until(lambda: hook.events, within=180)
        assert hook.payloads[0]["commonLabels"]["portfolio"] == "vault"

        market.set_liquidity(1)
        exchange.faults.failing_requests = {"clearinghouseState"}
        async with running(exchange, clock, **given):
            await asyncio.sleep(120)
            assert hook.events == [(RULE, "firing")]
            exchange.faults.failing_requests = set()
            await until(lambda: len(hook.events) == 2, within=180)
        assert hook.events[1] == (RULE, "resolved")
    with closing(Database.open(Path("data"))) as database:
        assert json.loads(database.state()["paging"])["holdings"] == {"vault": ["BTC"]}
