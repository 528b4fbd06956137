"""The simulated leaderboard, and its faults, over HTTP."""

import json

import pytest
from aiohttp import ClientSession

from sar_monitor.simulator import Exchange, SimMarket


@pytest.fixture
async def exchange(clock):
    async with Exchange(SimMarket.real(3), clock, drift=False) as exchange:
        yield exchange


async def fetch(exchange):
    async with ClientSession() as session, session.get(exchange.leaderboard_url) as response:
        return response.status, await response.read()


async def test_it_lists_equity_and_not_the_perps_account_value(exchange):
    _, body = await fetch(exchange)
    top = max(json.loads(body)["leaderboardRows"], key=lambda row: float(row["accountValue"]))
    assert set(top) == {"ethAddress", "accountValue", "windowPerformances", "prize", "displayName"}
    account = exchange.market.ledger.account(top["ethAddress"])
    assert float(top["accountValue"]) == pytest.approx(sum(each.equity for each in account.positions))


async def test_it_can_be_slow_and_huge(exchange, clock):
    exchange.faults.leaderboard_takes, exchange.faults.leaderboard_padding = 100, 3_000_000
    start = clock.now()
    _, body = await fetch(exchange)
    assert clock.now() - start >= 100
    assert len(body) > 3_000_000
    assert len(json.loads(body)["leaderboardRows"]) > 10_000


async def test_it_can_fail_or_be_malformed(exchange):
    exchange.faults.leaderboard_body = b'{"leaderboardRows":[{"eth'
    assert await fetch(exchange) == (200, exchange.faults.leaderboard_body)
    exchange.faults.leaderboard_status = 403
    assert (await fetch(exchange))[0] == 403
