import asyncio

import numpy as np
import pytest

from sar_monitor.simulator import Exchange, SimMarket
from tests.scenarios.exodus import set_appetite, some_makers, true_concentration, true_shares
from tests.support.daemons import running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

ON = {"sampling": {"enabled": True}}
WHALE = "0x" + "ab" * 20


def top_share(daemon, name):
    return daemon.dex.alerting.table.top_share[daemon.dex.tokens.index(name)]


@pytest.mark.slow
@pytest.mark.first
async def test_ten_simulated_minutes_find_the_concentrated_tokens_and_five_more_follow_an_exodus(clock):
    """It has no short form: fewer tokens would share the same polls, and be too few for these ratios."""
    market, fired, top_shares = SimMarket.paper(), set(), []

    def few_providers():
        """How many tokens have under 3 effective providers: as estimated, and truly."""
        dex = daemon.dex
        true, _ = true_concentration(market, dex.tokens, "bid")
        return np.array([(dex.sides["bid"].table.effective_providers < 3).sum(), (true < 3).sum()])

    async with Exchange(market, clock, drift=True) as exchange, running(exchange, clock, exchange=ON) as daemon:
        for _ in range(20):
            await asyncio.sleep(30)
            for group in daemon.daemon.status.alerts.groups.values():
                if group.rule == "DominantProvider":
                    fired |= group.firing.keys()
            top_shares.append({name: max(true_shares(market, name, "bid"), default=1) for name in market.tokens})
        dex, calm, polls = daemon.dex, few_providers(), exchange.requests["openOrders"]
        truth = np.array([true_concentration(market, dex.tokens, side)[0] for side in dex.sides])

        set_appetite(market, some_makers(market, 0.6, seed=3), 0.0)
        await asyncio.sleep(120)
        soon = few_providers() - calm
        await asyncio.sleep(180)
        later = few_providers() - calm

    found = np.array([side.table.effective_providers for side in dex.sides.values()])
    close = abs(found / truth - 1)[truth < 5] <= 0.25
    lowest = min(np.mean([shares[name] for shares in top_shares]) for name in fired)
    print(  # noqa: T201
        f"{close.sum()} of {close.size} within 25%; median coverage {np.median(dex.alerting.table.coverage):.0%}; "
        f"{len(fired)} fired DominantProvider, the least at {lowest:.2f}; {polls} polls; "
        f"estimated and true rise: {soon} after 2 minutes, {later} after 5"
    )
    assert exchange.violations == []
    assert close.mean() >= 0.8
    assert lowest >= 0.35
    assert dex.positions.leverage[0] > 1
    assert soon[0] >= 0.5 * soon[1] > 25
    assert later[0] >= 0.8 * later[1]


@pytest.mark.slow
async def test_a_new_maker_is_polled_within_seconds_of_its_first_trade(clock):
    market = SimMarket.paper(6)
    async with Exchange(market, clock, drift=True) as exchange, running(exchange, clock, exchange=ON) as daemon:
        await asyncio.sleep(120)
        btc = market.tokens["BTC"]
        btc.hand_over(WHALE, 0.8)
        await until(lambda: any(trade.order.owner == WHALE for trade in btc.trades))
        await until(lambda: top_share(daemon, "BTC") > 0.3, within=20)


@pytest.mark.slow
async def test_expired_samples_and_restarts_hold_an_alert_and_only_a_new_sample_resolves_it(clock):
    market = SimMarket.paper(5)
    market.tokens["ETH"].hand_over(WHALE, 0.8)
    async with Exchange(market, clock) as exchange, receiving() as receiver:
        hook = [webhook(receiver, rules=["DominantProvider"])]
        async with running(exchange, clock, receivers=hook, exchange={"sampling": {"makers": [WHALE]}}) as daemon:
            await until(lambda: receiver.events, within=90)
            exchange.faults.failing_requests = {"openOrders"}
            await asyncio.sleep(1_000)
            assert set(daemon.dex.sources) == {"order_count"}
            assert (await daemon.metrics())("sar_alerts_unknown", alertname="DominantProvider") == 1

        async with running(exchange, clock, receivers=hook, exchange=ON) as daemon:
            await asyncio.sleep(400)
            assert receiver.events == [("DominantProvider", "firing")]
            exchange.faults.failing_requests = set()
            await until(lambda: top_share(daemon, "ETH") > 0.5)  # remembered, though it has never traded

            market.tokens["ETH"].appetite[WHALE] = 0
            market.tokens["ETH"].requote()
            await until(lambda: len(receiver.events) == 2, within=400, every=1)
    assert receiver.events[1] == ("DominantProvider", "resolved")


@pytest.mark.slow
async def test_sampling_never_starves_open_interest_and_keeps_a_bounded_set_of_accounts(clock):
    hip3 = {"xyz": 3, "para": 2, "io": 2, "mkts": 2}
    async with Exchange(SimMarket.paper(8, hip3=hip3), clock) as exchange:
        exchange.faults.silent_contexts = True
        settings = {"dexes": ["main", *hip3], "sampling": {"max_accounts": 5}}
        async with running(exchange, clock, exchange=settings) as daemon:
            await daemon.ready()
            for _ in range(60):
                await asyncio.sleep(5)
                assert daemon.daemon.status.sighted
            metrics = await daemon.metrics()
    assert exchange.violations == []
    assert metrics("sar_sampled_accounts", dex="main", kind="makers") == 5
    assert metrics.all("sar_token_attribution_info", dex="xyz", source="sampled")


async def test_a_thinning_book_does_not_make_old_samples_look_dominant(clock):
    market = SimMarket.paper(5)
    market.tokens["ETH"].hand_over(WHALE, 0.3)
    async with Exchange(market, clock) as exchange:
        async with running(exchange, clock, exchange={"sampling": {"makers": [WHALE]}}) as daemon:
            await asyncio.sleep(6)
            exchange.faults.failing_requests = {"openOrders"}
            before = top_share(daemon, "ETH")
            market.set_liquidity(0.15)
            await asyncio.sleep(30)
            assert 0.15 < before == pytest.approx(top_share(daemon, "ETH"))


@pytest.mark.slow
async def test_a_deepening_book_outdates_old_samples_and_resolves_nothing(clock):
    market = SimMarket.paper(5)
    market.tokens["ETH"].hand_over(WHALE, 0.8)
    async with Exchange(market, clock) as exchange:
        async with running(exchange, clock, exchange={"sampling": {"makers": [WHALE]}}) as daemon:
            await asyncio.sleep(90)
            exchange.faults.failing_requests = {"openOrders"}
            market.set_liquidity(4)
            await asyncio.sleep(400)
            assert daemon.dex.alerting.table.coverage[daemon.dex.tokens.index("ETH")] == 0
            firing = (await daemon.metrics()).all("sar_alerts_firing", alertname="DominantProvider")
            assert sum(sample.value for sample in firing) == 1
