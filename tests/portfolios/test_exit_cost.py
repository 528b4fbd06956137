import json
import sys

import click
import pytest

from sar_monitor.cli.exit_cost import price
from sar_monitor.clock import Clock
from sar_monitor.config import Settings
from sar_monitor.simulator import Exchange, SimMarket
from tests.portfolios.rig import ALICE, BOB, hold, plain_cost
from tests.support.daemons import finished, settings_for, write_config


@pytest.fixture
def market():
    market = SimMarket.real(6, hip3={"xyz": 2})
    market.held = [list(market.tokens)[place] for place in (0, 3, 7)]
    for name, share in zip(market.held, (0.02, -0.03, 0.01), strict=True):
        hold(market, ALICE, name, share)
    market.tokens[market.held[0]].hand_over(ALICE, 0.4)
    return market


async def priced(exchange, address):
    return await price((address,), Settings.model_validate(settings_for(exchange)), exchange.clock)


async def test_it_prices_every_dex_in_seconds_from_only_the_books_that_it_needs(clock, market):
    async with Exchange(market, clock, drift=False) as exchange:
        started = clock.now()
        report = await priced(exchange, ALICE)
    assert clock.now() - started < 10
    assert set(exchange.memory._books) == {each.token for each in report.positions} == set(market.held)
    for each in report.positions:
        assert each.cost.now == pytest.approx(plain_cost(market.tokens[each.token].book, each.coins, {ALICE}), rel=0.1)


async def test_an_empty_address_needs_no_book(clock, market):
    async with Exchange(market, clock) as exchange:
        report = await priced(exchange, BOB)
    assert "agent wallet" in report.warnings[0]
    assert exchange.connections_opened == 0


@pytest.mark.parametrize("kind", ["subAccounts", "clearinghouseState", "openOrders"])
async def test_a_failed_request_gives_no_figure(clock, market, kind):
    async with Exchange(market, clock) as exchange:
        exchange.faults.failing_requests = {kind}
        with pytest.raises(click.ClickException, match=f"did not answer {kind}: HTTP 500"):
            await priced(exchange, ALICE)


@pytest.mark.slow
@pytest.mark.realtime
async def test_the_command(market, tmp_path):
    async with Exchange(market, Clock(), push_interval=0.5) as exchange:
        command = sys.executable, "-m", "sar_monitor", "exit-cost", "--config", write_config(tmp_path, exchange)
        code, _, error = await finished(*command, ALICE[:-1])
        assert (code, exchange.requests) == (2, {})
        assert "not an address" in error

        code, text, _ = await finished(*command, ALICE)
        assert code == 0
        assert all(words in text for words in (*market.held, "thin book"))

        answer = json.loads((await finished(*command, ALICE, "--json"))[1])
    assert answer["exit_cost_usd"] == pytest.approx(sum(each["exit_cost_usd"] for each in answer["positions"]))
    assert 0 < answer["exit_cost_usd"] < answer["notional_usd"]
    assert answer["thin_exit_cost_usd"] is None
