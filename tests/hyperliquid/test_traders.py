"""Whom to poll, and which positions count."""

import json
import random

import pytest

from sar_monitor.config import ExchangeSettings, Settings
from sar_monitor.evaluation import evaluate, method_of, sample_of
from sar_monitor.hyperliquid import Ingest
from sar_monitor.hyperliquid.accounts import backstop, flows, memory
from tests.hyperliquid.frames import LISTING, NOW, book, context, contexts, listing

PINNED = "0x" + "1" * 40


@pytest.fixture
def ingest():
    """One token at 100, with $1M on each side of its book."""
    ingest = Ingest(ExchangeSettings(sampling={"accounts": [PINNED]}))
    ingest.reply(LISTING, listing(A=100), NOW)
    for layer in ("raw", "4", "3", "2"):
        ingest.take(layer, book([("99", "10000")], [("101", "10000")]), NOW)
    assert ingest.traders["main"].next_request(NOW)["user"] == PINNED
    return ingest


def trade(ingest, buyer, seller, coins, tid=0):
    data = [{"coin": "A", "side": "B", "sz": coins, "time": 1000 * NOW, "tid": tid, "users": [buyer, seller]}]
    ingest.take("trades", json.dumps({"channel": "trades", "data": data}).encode(), NOW)


def holds(ingest, account, coins, liquidation, now=NOW, value=1.0):
    held = {"coin": "A", "szi": coins, "positionValue": abs(100 * coins), "marginUsed": 1, "maxLeverage": 10}
    held |= {"leverage": {"type": "cross"}, "liquidationPx": liquidation}
    summary = {"accountValue": value, "totalNtlPos": abs(100 * coins)}
    reply = {"crossMarginSummary": summary, "assetPositions": [{"position": held}] if coins else []}
    return ingest.reply({"type": "clearinghouseState", "user": account}, json.dumps(reply).encode(), now)


def polls(ingest, count, now=NOW + 1):
    return [request and request["user"] for request in (ingest.traders["main"].next_request(now) for _ in range(count))]


def dex(ingest, now=NOW, **settings):
    return evaluate(ingest.market, Settings.model_validate(settings), now).dexes["main"]


def test_net_flow_against_depth_comes_first_and_trading_back_and_forth_is_no_flow(ingest):
    ingest.traders["main"].seed({"0xrich": 1e9})
    for tid in range(30):
        trade(ingest, "0xbuyer", f"0xs{tid}", 100, 3 * tid)
        trade(ingest, "0xmaker", f"0xt{tid}", 200, 3 * tid + 1)
        trade(ingest, f"0xu{tid}", "0xmaker", 200, 3 * tid + 2)
    first = polls(ingest, 60)
    assert first[:2] == ["0xbuyer", "0xrich"]
    assert "0xmaker" not in first


def test_an_account_whose_poll_keeps_failing_does_not_block_the_rest(ingest):
    trade(ingest, "0xa", "0xb", 5_000)
    assert polls(ingest, 3) + polls(ingest, 1, NOW + 20) == ["0xa", "0xb", None, "0xa"]


@pytest.mark.slow
def test_memory_is_bounded_and_keeps_the_large_flows_with_130000_accounts_trading(ingest):
    traders, rng = ingest.traders["main"], random.Random(0)
    for number in range(130_000):
        traders.traded(f"0x{number}", "A", rng.uniform(-1, 1), NOW)
        if number % 1_000 == 0:
            traders.traded("0xpatient", "A", 3, NOW)
    assert len(traders.flows.by_account) <= flows.MAX_ACCOUNTS
    assert (traders.flows.by_account["0xpatient"], polls(ingest, 1)) == ({"A": 390}, ["0xpatient"])


def test_a_large_position_near_liquidation_is_renewed_sooner_than_a_far_or_a_small_one(ingest):
    for account, coins, liquidation in (("0xnear", 20_000, 97), ("0xfar", 20_000, 20), ("0xsmall", 1, 97)):
        holds(ingest, account, coins, liquidation)
    due = [set(polls(ingest, 5, NOW + seconds)) - {None, PINNED} for seconds in (90, 1_800, 3_300)]
    assert due == [{"0xnear"}, {"0xnear", "0xfar"}, {"0xnear", "0xfar", "0xsmall"}]


def test_a_position_that_the_mark_has_passed_is_polled_again_before_it_counts_again(ingest):
    holds(ingest, "0xa", 10, 97)
    for mark in (96, 100):
        ingest.take("contexts", contexts(context(mark)), NOW + 1)
    assert (dex(ingest).forced("bid", 0.05).notional[0], polls(ingest, 1)) == (0, ["0xa"])
    holds(ingest, "0xa", 10, 96)
    assert dex(ingest).forced("bid", 0.05).notional[0] == 1_000


def test_the_spot_balance_is_asked_for_only_when_nothing_else_shows_the_equity(ingest):
    holds(ingest, "0xa", 1_000, None)
    request = ingest.traders["main"].next_request(NOW)
    assert request == {"type": "spotClearinghouseState", "user": "0xa"}
    ingest.reply(request, b'{"balances":[{"coin":"USDC","total":"200000"},{"coin":"HYPE","total":"7"}]}', NOW)
    assert ingest.tokens["A"].positions["0xa"].leverage == 0.5


def test_large_accounts_are_polled_first_after_a_restart_but_their_old_positions_do_not_count(ingest):
    for account, coins in (("0xsmall", 1), ("0xlarge", 5_000), ("0xflat", 0)):
        holds(ingest, account, coins, 97)
    again = Ingest(ExchangeSettings())
    memory.recall(memory.remember(ingest.traders), again.traders)
    again.reply(LISTING, listing(A=100), NOW)
    assert (polls(again, 3), again.tokens["A"].positions) == (["0xlarge", "0xsmall", None], {})


@pytest.mark.parametrize(("gap", "minutes"), [(8, 38), (10, 0), (55, 0)])
def test_sampling_starts_over_after_a_gap_in_which_positions_can_expire(ingest, gap, minutes):
    for minute in (*range(31), 30 + gap):
        holds(ingest, backstop.LIQUIDATORS[0], 0, None, NOW + 60 * minute)
        holds(ingest, f"0x{minute}", 1, 97, NOW + 60 * minute)
    sample = sample_of(dex(ingest, NOW + 60 * minute), NOW, method_of(Settings()))
    assert sample.figure("positions_run_for") == 60 * minutes


def test_a_liquidator_that_trades_or_is_on_the_leaderboard_takes_no_polls(ingest):
    trade(ingest, "0xa", backstop.LIQUIDATORS[0], 5_000)
    ingest.traders["main"].seed({backstop.LIQUIDATORS[1]: 1e9})
    assert polls(ingest, 2) == ["0xa", None]


def test_the_backstop_is_all_four_liquidators_or_unknown(ingest):
    found = []
    for account in backstop.LIQUIDATORS:
        holds(ingest, account, 0, None, value=8e6)
        found.append(dex(ingest, risk={"insurance_fund": "backstop"}).fund)
    assert (str(found[:3]), found[3]) == ("[nan, nan, nan]", 32e6)
    assert str(dex(ingest, NOW + 1_000).backstop) == "nan"


def test_a_hip3_dexs_backstop_is_found_by_its_place_in_the_list():
    user = "0x400000000000000000000000000000000000000a"
    names = ["main", *"abcdefghi", "xyz"]
    assert backstop.requests("xyz", names) == [{"type": "clearinghouseState", "user": user, "dex": "xyz"}]
    assert backstop.is_backstop("xyz", user)
