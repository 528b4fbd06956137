import asyncio

import pytest
from structlog.testing import capture_logs

from sar_monitor.hyperliquid import PlanError
from sar_monitor.market import Layer
from sar_monitor.simulator import Exchange, Faults, SimMarket
from sar_monitor.simulator.server import session
from tests.hyperliquid.rig import Rig, feeding
from tests.support.length import length
from tests.support.virtual_time import until


@pytest.mark.slow
@pytest.mark.parametrize(("tokens", "hip3"), [(190, None), (178, {"xyz": 109, "para": 27, "io": 8, "mkts": 4})])
async def test_a_full_market_starts_at_once_and_stays_within_the_limits_through_a_storm_of_resets(clock, tokens, hip3):
    async with feeding(clock, tokens, hip3) as rig:
        await rig.fresh(within=2)
        await asyncio.sleep(3)
        assert rig.feed.budgets()["subscriptions"] == (len(rig.exchange.subscriptions()), 1_000)
        await asyncio.sleep(70)
        await rig.exchange.expire_sockets()
        await rig.stays_fresh(40)
        for _ in range(30):
            rig.exchange.reset_sockets()
            await asyncio.sleep(4)
        await rig.fresh(within=65)


async def test_the_three_hourly_expiry_leaves_no_gap(clock, monkeypatch):
    sooner = length(short=30, full=1)
    monkeypatch.setattr(session, "LIFETIME_MINUTES", [minutes / sooner for minutes in session.LIFETIME_MINUTES])
    async with feeding(clock, tokens=2) as rig:
        await rig.fresh()
        await rig.stays_fresh(180 * 60 // sooner + length(short=60, full=300))
        assert set(rig.feed.health.reconnects.values()) == {1}


@pytest.mark.slow
@pytest.mark.parametrize(
    "faults",
    [
        Faults(down=True),
        Faults(ws_status=429, rest_status=429),
        Faults(ws_status=502, rest_status=502),
        Faults(accept_then_close=True, rest_status=200),
        Faults(silent_layers={None, 4, 3, 2}, silent_contexts=True, rest_hangs=True),
    ],
)
@pytest.mark.parametrize("from_the_start", [True, False])
async def test_data_returns_within_30_seconds_of_a_faults_end(clock, faults, from_the_start):
    async with feeding(clock, faults=faults if from_the_start else None) as rig:
        await asyncio.sleep(10)
        rig.exchange.faults = faults
        rig.exchange.reset_sockets()
        await asyncio.sleep(600)
        assert rig.oldest() > 500
        rig.exchange.faults = Faults()
        await rig.fresh()


async def test_sockets_that_are_open_but_dead_are_replaced_before_books_go_stale(clock):
    async with feeding(clock) as rig:
        await rig.fresh()
        await asyncio.sleep(70)
        rig.exchange.freeze_sockets()
        await rig.stays_fresh(60)


@pytest.mark.slow
async def test_a_stalled_token_is_renewed_ever_less_often_and_disturbs_no_other(clock):
    async with feeding(clock, faults=Faults(stalled_tokens={"ETH"})) as rig:
        await asyncio.sleep(length(short=600, full=1_800))
        assert rig.feed.health.reconnects.total() == 0
        assert rig.feed.budgets()["messages"][0] < 30
        rig.exchange.faults = Faults()
        await rig.fresh(within=6)


@pytest.mark.parametrize("worked_for", [30, 36, 42])
async def test_a_token_that_stops_is_renewed_at_the_first_push_past_its_patience(clock, worked_for):
    async with feeding(clock) as rig:
        await asyncio.sleep(worked_for)
        rig.exchange.faults.stalled_tokens = {"ETH"}
        await asyncio.sleep(1)
        last_book = rig.feed.ingest.tokens["ETH"].books[Layer.TWO].received
        with capture_logs() as logged:
            await until(lambda: any("renewing" in line["event"] for line in logged), every=0.25)
        assert 12 < clock.now() - last_book < 12 + 5.4 + 2  # a push, and a tick after it


@pytest.mark.parametrize("faults", [{"lose_acks": 20}, {"lose_subscriptions": 20}])
async def test_lost_acknowledgements_and_subscriptions_are_survived(clock, faults):
    async with feeding(clock, faults=Faults(**faults)) as rig:
        await rig.fresh()
        await rig.stays_fresh(60)


@pytest.mark.slow
async def test_open_interest_comes_from_the_socket_and_from_rest_when_that_is_silent(clock):
    async with feeding(clock) as rig:
        await asyncio.sleep(170)
        assert rig.exchange.requests["metaAndAssetCtxs"] == 3
        rig.exchange.faults.silent_contexts = True
        await rig.stays_fresh(300)


async def test_listings_and_delistings_need_no_restart_and_never_misplace_open_interest(clock):
    async with feeding(clock) as rig:
        await rig.fresh()
        rig.market.list_token("NEW")
        rig.market.delist("ETH")
        rig.market.universes["main"].reverse()
        for _ in range(25):
            await asyncio.sleep(1)
            for name, token in rig.feed.ingest.tokens.items():
                assert name == "ETH" or token.context.open_interest == rig.market.tokens[name].open_interest
        assert {each.coin for each in rig.exchange.subscriptions()} == {*rig.market.tokens, None}


async def test_a_crash_in_prices_does_not_lose_open_interest(clock):
    async with feeding(clock) as rig:
        await rig.fresh()
        for token in rig.market.tokens.values():
            token.move(0.5)
        await rig.stays_fresh(20)
        assert rig.feed.ingest.tokens["BTC"].context.mark == 60_000


async def test_a_coin_that_the_exchange_forgets_does_not_keep_killing_sockets(clock):
    async with feeding(clock, faults=Faults()) as rig:
        await rig.fresh()
        rig.market.delist("ETH")
        rig.market.universes["main"].remove("ETH")
        rig.exchange.reset_sockets()
        await asyncio.sleep(20)
        rig.exchange.unknown_coins.clear()
        await asyncio.sleep(60)
        assert rig.exchange.unknown_coins == []
        assert all(rig.feed.health.connected.values())


async def test_one_failing_dex_does_not_stop_the_others_and_joins_when_it_can(clock):
    async with feeding(clock, hip3={"xyz": 3}, faults=Faults(failing_dexes={"xyz"})) as rig:
        await rig.fresh(within=3)
        await rig.stays_fresh(120)
        assert not rig.feed.market["xyz"].listed
        rig.exchange.faults = Faults()
        await until(lambda: len(rig.feed.market["xyz"].tokens) == 3, within=20)
        await rig.fresh(within=3)


async def test_the_fund_is_the_vaults_latest_value(clock):
    async with feeding(clock, faults=Faults(no_vault=True)) as rig:
        await asyncio.sleep(60)
        assert rig.feed.market["main"].fund is None
        rig.exchange.faults = Faults()
        assert (await until(lambda: rig.feed.market["main"].fund, within=61)).usd == rig.market.fund_usd


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dexes": ["main", "XYZ"]}, "did you mean xyz"),
        ({"include": ["BCT", "ETH"]}, "mean BTC"),
        ({"dexes": ["main", "xyz"], "include": ["BTC"]}, "nothing of xyz"),
    ],
)
async def test_a_mistyped_name_stops_the_feed_with_a_suggestion(clock, settings, message):
    async with Exchange(SimMarket.paper(6, hip3={"xyz": 2}), clock) as exchange:
        with pytest.RaisesGroup(pytest.RaisesExc(PlanError, match=message)):
            await Rig(exchange, **settings).feed.run()
        assert exchange.unknown_coins == []


@pytest.mark.parametrize("moment", ["connecting", "losing its sockets"])
@pytest.mark.slow
async def test_the_feed_stops_whichever_turn_of_the_loop_it_is_cancelled_in(clock, moment):
    for turns in range(45):
        async with Exchange(SimMarket.paper(1), clock) as exchange:
            rig = Rig(exchange)
            task = asyncio.create_task(rig.feed.run())
            if moment == "connecting":
                while not rig.feed.ingest.tokens:
                    await asyncio.sleep(0)
            else:
                await asyncio.sleep(2.5)
                exchange.reset_sockets()
            for _ in range(turns):
                await asyncio.sleep(0)
            task.cancel()
            await asyncio.wait([task], timeout=1)
            assert task.cancelled(), turns
