import asyncio
import math
from itertools import pairwise

import pytest

from sar_monitor.config import PortfolioSettings, Settings
from sar_monitor.research.replay import replay_recordings
from sar_monitor.simulator import Exchange, SimMarket, info
from tests.portfolios.rig import ALICE, BOB, CAROL, hold, watching
from tests.support.daemons import running, settings_for
from tests.support.virtual_time import until


@pytest.fixture
def market():
    market = SimMarket.real(3, hip3={"xyz": 2})
    market.first, market.second, _, market.foreign, _ = market.tokens
    hold(market, ALICE, market.first, 0.02, distance=0.3)
    return market


async def test_sub_accounts_are_netted_and_an_unwatched_dex_is_named(clock, market):
    hold(market, BOB, market.first, -0.005, distance=0.1)
    hold(market, BOB, market.foreign, 0.01)
    async with watching(market, clock, [ALICE], sub_accounts={ALICE: [BOB]}) as rig:
        report = await rig.settled()
    netted, foreign = report.positions
    assert netted.coins == pytest.approx(sum(market.tokens[market.first].bet_of(each) for each in (ALICE, BOB)))
    assert netted.liquidation_distance == pytest.approx(0.1, abs=0.002)
    assert (foreign.why_unpriced, report.unpriced) == ("its dex is not watched", (market.foreign,))
    assert (report.cost.now, report.notional) == (netted.cost.now, netted.usd)
    positions = [each for account in (ALICE, BOB) for each in market.ledger.account(account).positions]
    assert report.equity == pytest.approx(sum(each.equity for each in positions), rel=1e-3)


async def test_a_vault_brings_its_children(clock, market):
    child = market.makers[0]
    hold(market, child, market.second, 0.02)
    async with watching(market, clock, [info.HLP]) as rig:
        report = await rig.known(within=120)
    assert market.second in [each.token for each in report.positions]


async def test_only_an_empty_address_may_be_an_agent_wallet(clock, market):
    hold(market, BOB, market.foreign, 0.01)
    async with watching(market, clock, [ALICE, BOB, CAROL]) as rig:
        report = await rig.settled()
    assert [each[:42] for each in report.warnings if "agent wallet" in each] == [CAROL]


@pytest.mark.parametrize("late", [False, True])
async def test_a_trade_is_polled_at_once_with_sampling_off_and_a_late_reply_does_not_undo_it(clock, market, late):
    async with watching(market, clock, [ALICE], drift=True) as rig:
        rig.exchange.faults.late_accounts = late
        await rig.settled()
        polls = rig.polls["clearinghouseState", ALICE, "main"]
        await asyncio.sleep(4)
        before = len(polls)
        hold(market, ALICE, market.first, 0.02)
        await rig.exchange.push("trades")
        await until(lambda: len(polls) > before, within=2)
        for _ in range(10):
            assert rig.report().positions[0].coins == pytest.approx(market.tokens[market.first].bet_of(ALICE), rel=1e-3)
            await asyncio.sleep(1)


@pytest.mark.parametrize("fault", ["clearinghouseState", "openOrders", "book"])
async def test_missing_data_makes_it_unknown_until_it_is_back(clock, market, fault):
    hold(market, ALICE, market.second, -0.02)
    async with watching(market, clock, [ALICE]) as rig:
        before, faults = await rig.settled(), rig.exchange.faults
        faults.failing_requests, faults.stalled_tokens = {fault}, {market.first} if fault == "book" else set()
        await asyncio.sleep(65)
        report = rig.report()
        assert math.isnan(report.cost.now)
        assert market.first in report.unpriced
        others = sum(each.cost.now for each in before.positions if each.token != market.first)
        assert report.at_least == pytest.approx(others if fault == "book" else 0)

        faults.failing_requests, faults.stalled_tokens = set(), set()
        assert (await rig.settled()).cost.now == pytest.approx(before.cost.now)


async def test_it_follows_a_reload(clock, market):
    async with watching(market, clock, []) as rig:
        await asyncio.sleep(20)
        assert not rig.polls
        portfolios = (PortfolioSettings(name="desk", addresses=[ALICE]),)
        rig.settings = rig.settings.model_copy(update={"portfolios": portfolios})
        rig.feed.follow(portfolios)
        assert (await rig.known(within=15)).cost.now > 0

        rig.feed.follow(())
        await asyncio.sleep(2)
        rig.polls.clear()
        await asyncio.sleep(70)
        assert not rig.polls
        assert not rig.feed.ingest.dexes.wallets


@pytest.mark.slow
async def test_twenty_busy_addresses_on_five_dexes_are_polled_each_minute_within_the_limits(clock, record_property):
    market = SimMarket.real(3, hip3=dict.fromkeys(("xyz", "para", "io", "mkts"), 1))
    addresses = [market.address() for _ in range(20)]
    for address in addresses:
        for name in list(market.tokens)[2:]:
            hold(market, address, name, 0.001)
    async with watching(market, clock, addresses, dexes=["all"], sampling={"leaderboard": False}) as rig:
        started, most, known_after = clock.now(), 0, None
        for _ in range(200):
            await asyncio.sleep(5)
            for address in addresses:
                hold(market, address, next(iter(market.tokens)), 0.00001)
            most = max(most, rig.feed.budgets()["rest_weight"].used)
            if known_after is None and not math.isnan(rig.report().cost.now):
                known_after = clock.now() - started
        assert rig.report().cost.now > 0
    polled = [rig.polls["clearinghouseState", address, dex] for address in addresses for dex in rig.feed.market]
    longest = max(later - earlier for times in polled for earlier, later in pairwise([*times, clock.now()]))
    record_property("measured", f"longest gap {longest:.0f} s, weight {most}, known after {known_after:.0f} s")
    assert len(polled) == 100
    assert longest <= 60


async def test_a_replay_gives_the_same_figures(clock, market, tmp_path):
    market.tokens[market.first].hand_over(ALICE, 0.3)
    given = {"portfolios": [{"name": "desk", "addresses": [ALICE]}], "storage": {"path": tmp_path, "record": True}}
    live = []
    async with Exchange(market, clock) as exchange, running(exchange, clock, **given) as handle:
        publish = handle.daemon.status.publish
        handle.daemon.status.publish = lambda step, took: (live.append(step.portfolios["desk"]), publish(step, took))
        await asyncio.sleep(30)
        hold(market, ALICE, market.second, -0.02)
        await asyncio.sleep(20)
        exchange.faults.failing_requests = {"openOrders"}
        await asyncio.sleep(25)
    settings = Settings.model_validate(settings_for(exchange, **given))
    moments = replay_recordings(sorted((tmp_path / "recordings").iterdir()), settings, lambda _: None)
    assert [repr(moment.step.portfolios["desk"]) for moment in moments] == list(map(repr, live))
    assert any(len(each.positions) == 2 and each.cost.now > 0 for each in live)
    assert math.isnan(live[-1].cost.now)


@pytest.mark.slow
async def test_the_monitor_prices_the_thin_book_from_its_history(clock, market):
    given = {"portfolios": [{"name": "desk", "addresses": [ALICE]}], "interval": 30}
    steps = []
    async with Exchange(market, clock, drift=False) as exchange, running(exchange, clock, **given) as handle:
        publish = handle.daemon.status.publish
        handle.daemon.status.publish = lambda step, took: (steps.append(step), publish(step, took))
        market.scale_depth(0.5)
        await asyncio.sleep(900)
        when_thin = steps[-1].portfolios["desk"].cost.now
        market.scale_depth(1)
        await asyncio.sleep(90)
    cost = steps[-1].portfolios["desk"].cost
    assert cost.now < 0.8 * when_thin
    assert cost.thin == pytest.approx(when_thin, rel=0.1)
