"""Tracking positions on the moving, real-shaped simulated market."""

import asyncio

import pytest

from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect import leaderboard
from sar_monitor.simulator import Exchange, SimMarket, info
from tests.scenarios.player import Player, encode
from tests.scenarios.recording import MONDAY
from tests.support.daemons import running


@pytest.mark.slow
def test_with_every_account_known_the_forced_figures_match_a_plain_loop():
    market = SimMarket.real(12, seed=5)
    market.advance(MONDAY)
    name = list(market.tokens)[-1]
    for side, sign in (("bid", 1), ("ask", -1)):
        depth = market.truth(name, side).depth
        for size, distance in ((30, 0.03), (10, 0.08), (50, 0.3)):
            market.open_position(market.address(), name, sign * size * depth, distance, isolated=size == 10)
    player = Player(market, MONDAY)
    for account in market.holders():
        reply = encode(info.account_state(market, "main", account, MONDAY))
        if f'"{name}"'.encode() in reply:
            player.ingest.take(wire.on_dex("main", type="clearinghouseState", user=account), reply, MONDAY)

    dex = evaluate(player.ingest.market, Settings(), MONDAY).dexes["main"]
    row = dex.tokens.index(name)
    assert dex.positions.coverage[row] == pytest.approx(1, abs=0.01)
    for side in ("bid", "ask"):
        for move in (0.02, 0.05, 0.1):
            found, truth = dex.forced(side, move), market.forced_truth(name, side, move)
            assert found.notional[row] == pytest.approx(truth.notional, rel=0.001)
            assert found.deficit[row] == pytest.approx(truth.deficit, rel=0.03)
        assert truth.deficit > 0


@pytest.mark.slow
async def test_a_new_position_of_a_fifth_of_the_depth_is_tracked_in_30_seconds_on_the_full_dex(clock):
    market = SimMarket.real(seed=4)
    async with Exchange(market, clock, drift=True) as exchange:
        async with running(exchange, clock, exchange={"sampling": {}}) as daemon:
            await asyncio.sleep(40)
            wallets = {name: market.address() for name in list(market.tokens)[::22]}
            for name, wallet in wallets.items():
                market.open_position(wallet, name, 0.21 * market.truth(name, "bid", band=0.05).depth)
            await asyncio.sleep(30)
            tokens = daemon.daemon.status.feed.ingest.market["main"].tokens
            assert [name for name, wallet in wallets.items() if wallet not in tokens[name].positions] == []
    assert exchange.violations == []


LEADERBOARD_FAULTS = {
    "failing": {"leaderboard_status": 503},
    "slow": {"leaderboard_takes": 600},
    "huge": {"leaderboard_padding": leaderboard.MAX_BYTES},
    "not JSON": {"leaderboard_body": b"<html>"},
    "another shape": {"leaderboard_body": b'{"leaderboardRows": [[1]]}'},
}


@pytest.mark.parametrize("faults", LEADERBOARD_FAULTS.values(), ids=LEADERBOARD_FAULTS)
async def test_a_bad_leaderboard_changes_nothing_else(clock, faults):
    async with Exchange(SimMarket.real(4), clock, drift=True) as exchange:
        for name, value in faults.items():
            setattr(exchange.faults, name, value)
        async with running(exchange, clock, exchange={"sampling": {"leaderboard": exchange.leaderboard_url}}) as daemon:
            await asyncio.sleep(30)
            assert exchange.requests["leaderboard"] == 1
            assert daemon.dex.priced == 4
            assert daemon.dex.positions.total_coverage > 0
            assert await daemon.answers("/-/healthy")
        with pytest.raises(leaderboard.Unreadable):
            await leaderboard.read(exchange.leaderboard_url)


@pytest.mark.slow
async def test_the_leaderboard_finds_holders_that_never_trade(clock):
    async def coverage(is_used):
        async with Exchange(SimMarket.real(4), clock, drift=True) as exchange:
            sampling = {"leaderboard": exchange.leaderboard_url} if is_used else {}
            given = {"exchange": {"sampling": sampling}, "storage": {"path": f"data-{is_used}"}}
            async with running(exchange, clock, **given) as daemon:
                await asyncio.sleep(120)
                assert exchange.requests["leaderboard"] == is_used
                return daemon.dex.positions.total_coverage

    assert await coverage(True) > await coverage(False) + 0.05


@pytest.mark.parametrize(
    ("exchange", "url"),
    [
        ({}, leaderboard.OFFICIAL),
        ({"info_url": "http://127.0.0.1:1/info"}, None),
        ({"info_url": "https://api.hyperliquid.xyz.example/info"}, None),
        ({"info_url": "https://api.hyperliquid-testnet.xyz/info"}, None),
        ({"sampling": {"leaderboard": False}}, None),
        ({"sampling": {"enabled": False}}, None),
    ],
)
def test_the_official_leaderboard_is_only_for_the_official_exchange(exchange, url):
    assert leaderboard.url_of(Settings.model_validate({"exchange": exchange}).exchange) == url
