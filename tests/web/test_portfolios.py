"""Portfolios in the API and the metrics, against the simulator's full books."""

import asyncio

import pytest

from sar_monitor.cli.demo_setup import PORTFOLIO
from sar_monitor.simulator.market.vault import true_exit
from tests.support.demo import demo_daemon
from tests.web.test_api import ask

pytestmark = pytest.mark.slow


@pytest.fixture
async def daemon(clock, tmp_path):
    async with demo_daemon(clock, tmp_path, push_interval=5) as handle:
        await asyncio.sleep(20)
        yield handle


async def test_the_api_and_the_metrics_give_the_true_cost_and_its_history(daemon):
    truth, metrics = true_exit(daemon.market), await daemon.metrics()
    (vault,) = (await ask(daemon, "portfolios"))["portfolios"]
    assert vault["exit_cost_usd"] == pytest.approx(truth.cost, rel=0.1)
    assert (vault["notional_usd"], vault["equity_usd"]) == pytest.approx((truth.notional, truth.equity), rel=0.01)
    assert vault["max_exit_cost_usd"] == pytest.approx(0.002 * truth.notional, rel=0.01)
    assert {each["dex"] for each in vault["positions"]} == {"main", "xyz"}
    assert {each["position_usd"] > 0 for each in vault["positions"]} == {True, False}

    costs = {each.labels["book"]: each.value for each in metrics.all("sar_portfolio_exit_cost_usd")}
    assert costs["now"] == pytest.approx(truth.cost, rel=0.1)
    assert costs["thin"] > costs["now"]
    assert ("without_top_provider" in costs, vault["without_top_provider_exit_cost_usd"]) == (
        False,
        None,
    )  # no sampling
    parts = metrics.all("sar_portfolio_position_exit_cost_usd", portfolio=PORTFOLIO)
    assert sum(each.value for each in parts) == pytest.approx(costs["now"])

    history = (await ask(daemon, f"portfolios/{PORTFOLIO}?window=12h&step=1h"))["history"]
    assert 12 <= len(history["points"]) <= 13
    assert history["points"][0]["exit_cost_usd"] == pytest.approx(truth.cost, rel=0.25)
    assert "history" not in await ask(daemon, f"portfolios/{PORTFOLIO}?history=false")
    assert PORTFOLIO in (await ask(daemon, "portfolios/other", expect=404))["error"]


async def test_a_stale_book_makes_the_cost_unknown_and_never_lower(daemon):
    assert (await daemon.metrics())("sar_stress_cost_against_usual_ratio", dex="main") == pytest.approx(1, abs=0.25)
    daemon.exchange.faults.stalled_tokens = {"BTC", "ETH", "HYPE"}
    await asyncio.sleep(45)
    vault, metrics = await ask(daemon, f"portfolios/{PORTFOLIO}"), await daemon.metrics()
    assert (vault["exit_cost_usd"], vault["share_of_equity"]) == (None, None)
    assert set(vault["unpriced"]) == {"BTC", "ETH", "HYPE"}
    assert vault["known_exit_cost_usd"] > 0
    assert metrics("sar_portfolio_exit_cost_usd", book="now") is None
    assert metrics("sar_portfolio_position_exit_cost_usd", token="BTC") is None
    assert metrics("sar_portfolio_unpriced_positions") == 3
    assert metrics("sar_stress_cost_usd", dex="main", side="bid", basis="adjusted") > 0
    assert metrics("sar_stress_cost_against_usual_ratio", dex="main") is None
