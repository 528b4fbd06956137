"""History keeps what happened between its samples."""

import asyncio
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.storage import FILE_NAME, Database
from tests.storage.test_formats import FORMATS
from tests.support.daemons import SAR_PAGES, running


async def api(daemon, path):
    status, text = await daemon.get(f"/api/v1/{path}")
    assert status == 200, text
    return json.loads(text)


async def collapse_for_five_seconds(exchange):
    truths = []
    for liquidity in (0.2, 1):
        exchange.market.set_liquidity(liquidity)
        truths.append(exchange.market.truth("BTC", "bid"))
        await exchange.push("l2Book")
        await asyncio.sleep(5)
    return truths[0]


async def test_a_five_second_collapse_shows_on_the_30_day_chart_at_once_after_a_crash_and_after_a_restart(clock):
    async def check(daemon):
        (point,) = (await api(daemon, "history?window=30d"))["points"]
        (btc,) = (await api(daemon, "history?window=30d&token=BTC"))["points"]
        assert point["worst_adjusted_sar"] > 3 * point["adjusted_sar"]
        assert point["least_depth_usd"] == pytest.approx(point["depth_usd"] / 5, rel=0.01)
        assert (btc["worst_adjusted_slippage"], btc["least_depth_usd"]) == pytest.approx(
            (truth.slippage, truth.depth), rel=0.03
        )

    async with Exchange(SimMarket.paper(3), clock) as exchange:
        async with running(exchange, clock) as daemon:
            await asyncio.sleep(52)
            truth = await collapse_for_five_seconds(exchange)
            await check(daemon)
            with closing(Database.open(Path("data"), read_only=True)) as on_disk:  # all that a crash would leave
                assert (
                    min(each.figure("bid.depth") for each in on_disk.extremes()) < 1.01 * daemon.dex.alerting.depth / 5
                )
        async with running(exchange, clock) as daemon:
            await asyncio.sleep(70)
            await check(daemon)


async def test_an_incident_has_its_start_its_end_and_its_worst_value_across_a_restart(clock):
    rules = SAR_PAGES["rules"] | {"DepthCollapse": {"enabled": False}}
    alerts = {"keep_firing_for": "20s", "for": "10s", "rules": rules}
    async with Exchange(SimMarket.paper(3), clock) as exchange:
        async with running(exchange, clock, alerts=alerts) as daemon:
            worst = 0
            for liquidity in (0.1, 0.05, 0.1):
                exchange.market.set_liquidity(liquidity)
                await asyncio.sleep(20)
                worst = max(worst, daemon.dex.alerting.headlines["adjusted"].risk.sar)
            firing = (await api(daemon, "incidents"))["incidents"]
            assert [each["end"] for each in firing] == [None, None]
        exchange.market.set_liquidity(1)
        async with running(exchange, clock, alerts=alerts) as daemon:
            await asyncio.sleep(60)
        async with running(exchange, clock, alerts=alerts) as daemon:
            ended = (await api(daemon, "incidents?dex=main&standing=false"))["incidents"]
            assert (await api(daemon, "incidents?token=BTC"))["incidents"] == []
    assert {each["labels"]["alertname"] for each in ended} == {"SlippageAtRiskHigh", "SlippageAtRiskCritical"}
    assert [(each["start"], each["worst_value"]) for each in ended] == [
        (each["start"], f"at least {worst:.2%}") for each in firing
    ]
    assert all(each["end"] > each["start"] for each in ended)


async def test_the_released_database_migrates_with_its_history_whole(clock):
    def rows():
        with closing(sqlite3.connect(f"data/{FILE_NAME}")) as db:
            return db.execute("SELECT * FROM samples JOIN token_samples ON sample = id").fetchall()

    Path("data").mkdir()
    with closing(sqlite3.connect(f"data/{FILE_NAME}")) as db:
        db.executescript((FORMATS / "database-1.sql").read_text())
    released = rows()
    with closing(Database.open(Path("data"), read_only=True)) as unmigrated:
        (extreme,) = unmigrated.extremes()
    async with Exchange(SimMarket.paper(1), clock) as exchange, running(exchange, clock) as daemon:
        await asyncio.sleep(130)
        points = (await api(daemon, "history?window=30d&end=1790009999"))["points"]
    assert rows()[: len(released)] == released
    assert points[0]["worst_adjusted_sar"] == extreme.figure("bid.adjusted.sar") > 0.1
