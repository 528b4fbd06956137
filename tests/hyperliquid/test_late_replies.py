"""A reply that is older than a trade, or than an earlier reply, settles nothing."""

import json

import pytest

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Ingest
from sar_monitor.hyperliquid.accounts import backstop
from tests.hyperliquid.frames import LISTING, NOW, book, listing

WALLET, LIQUIDATOR = "0xwallet", backstop.LIQUIDATORS[0]
LARGE = 93_000  # coins, and $9.3M


@pytest.fixture
def ingest():
    """One token at 100, with $1M on each side of its book."""
    ingest = Ingest(ExchangeSettings())
    ingest.reply(LISTING, listing(A=100), NOW)
    for layer in ("raw", "4", "3", "2"):
        ingest.take(layer, book([("99", "10000")], [("101", "10000")]), NOW)
    assert ingest.traders["main"].next_request(NOW) is None
    return ingest


def trade(ingest, coins, at, account=WALLET):
    users = [account, "0xother"] if coins > 0 else ["0xother", account]
    data = [{"coin": "A", "side": "B", "sz": abs(coins), "time": round(1000 * (NOW + at)), "tid": 0, "users": users}]
    ingest.take("trades", json.dumps({"channel": "trades", "data": data}).encode(), NOW + at)


def reply(ingest, coins, *, of, at, account=WALLET, value=1e6):
    held = {"coin": "A", "szi": coins, "positionValue": 100 * coins, "marginUsed": 1, "maxLeverage": 10}
    held |= {"leverage": {"type": "cross"}, "liquidationPx": 97}
    state = {
        "crossMarginSummary": {"accountValue": value, "totalNtlPos": 100 * coins},
        "assetPositions": [{"position": held}] if coins else [],
        "time": round(1000 * (NOW + of)),
    }
    ingest.take({"type": "clearinghouseState", "user": account}, json.dumps(state).encode(), NOW + at)


def serve(ingest, state_at, seconds, start=1, account=WALLET):
    """Answer two polls a second. `state_at` gives the account's coins, and their time. Gives when it was asked."""
    asked = []
    for at in (start + half / 2 for half in range(2 * seconds)):
        request = ingest.traders["main"].next_request(NOW + at)
        if request and request["user"] == account:
            coins, of = state_at(at)
            reply(ingest, coins, of=of, at=at, account=account)
            asked.append(at)
        elif request:
            reply(ingest, 0, of=at, at=at, account=request["user"])
    return asked


def held(ingest):
    position = ingest.tokens["A"].positions.get(WALLET)
    return position.coins if position else 0


@pytest.mark.parametrize(("before", "after"), [(0, LARGE), (1_000, LARGE), (LARGE, 0), (LARGE, 1_000)])
@pytest.mark.parametrize("was_known", [False, True])
def test_a_change_is_found_within_seconds_though_replies_are_two_seconds_late(ingest, before, after, was_known):
    if was_known:
        reply(ingest, before, of=-30, at=0)
    trade(ingest, after - before, at=1)
    asked = serve(ingest, lambda at: (after if at - 2 >= 1 else before, at - 2), seconds=6)
    assert (held(ingest), len(asked)) == (after, 2)


def test_a_position_that_we_saw_closed_is_not_brought_in_by_a_late_reply(ingest):
    trade(ingest, -LARGE, at=1)
    reply(ingest, LARGE, of=0, at=2)
    assert held(ingest) == 0


def test_a_reply_from_between_an_opening_and_its_closing_settles_only_the_opening(ingest):
    trade(ingest, LARGE, at=1)
    trade(ingest, -LARGE, at=3)
    reply(ingest, LARGE, of=2, at=4)
    assert held(ingest) == 0
    assert len(serve(ingest, lambda at: (0, at), seconds=60, start=4)) == 1


def test_a_trade_that_is_heard_after_a_reply_is_judged_by_the_replys_own_time(ingest):
    reply(ingest, 0, of=0, at=10)
    trade(ingest, LARGE, at=1)
    serve(ingest, lambda at: (LARGE, at), seconds=5, start=10)
    assert held(ingest) == LARGE


def test_an_account_that_never_catches_up_is_asked_a_bounded_number_of_times(ingest):
    trade(ingest, LARGE, at=1)
    asked = serve(ingest, lambda _: (0, 0), seconds=1_800)
    assert len(asked) == 8
    assert asked[-1] < 600


def test_a_busy_maker_whose_last_fill_is_always_too_new_counts_and_is_not_chased(ingest):
    trade(ingest, -1, at=1)
    reply(ingest, 5_000, of=0.9, at=1)
    assert held(ingest) == 5_000
    assert ingest.traders["main"].urgent_request(NOW + 5) is None


@pytest.mark.parametrize(("newer", "older"), [(LARGE, 0), (0, LARGE)])
def test_replies_out_of_order_leave_the_newer_one_standing(ingest, newer, older):
    reply(ingest, newer, of=5, at=5)
    reply(ingest, older, of=3, at=6)
    assert (held(ingest), ingest.health.drops["older"]) == (newer, 1)


def test_a_reply_from_the_future_does_not_shut_out_the_true_ones(ingest):
    reply(ingest, 0, of=86_400, at=1)
    reply(ingest, LARGE, of=2, at=2)
    assert held(ingest) == LARGE


def test_the_backstop_keeps_its_newer_value(ingest):
    reply(ingest, 0, of=5, at=5, account=LIQUIDATOR, value=7e6)
    reply(ingest, 0, of=3, at=6, account=LIQUIDATOR, value=8e6)
    assert ingest.market["main"].backstop[LIQUIDATOR].usd == 7e6


def test_the_backstop_is_asked_again_if_its_reply_predates_its_trade(ingest):
    trade(ingest, LARGE, at=1, account=LIQUIDATOR)
    reply(ingest, 0, of=0, at=1, account=LIQUIDATOR)
    assert serve(ingest, lambda at: (0, at), seconds=60, account=LIQUIDATOR) == [3]


def test_the_vault_keeps_its_newer_value(ingest):
    for time, usd in ((NOW, 3e8), (NOW - 60, 2.9e8)):
        vault = {"portfolio": [["day", {"accountValueHistory": [[1000 * time, usd]]}]]}
        ingest.take({"type": "vaultDetails"}, json.dumps(vault).encode(), NOW)
    assert ingest.market["main"].fund.usd == 3e8


def test_a_closed_position_stays_out_after_the_retries_are_spent(ingest):
    trade(ingest, -LARGE, at=1)
    serve(ingest, lambda _: (LARGE, 0), seconds=600)
    reply(ingest, LARGE, of=0, at=700)
    assert held(ingest) == 0
