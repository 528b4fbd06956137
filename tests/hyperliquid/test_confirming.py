"""Every other input that is well formed but implausible. Books are in test_bursts."""

import json

import pytest

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Ingest
from tests.hyperliquid.frames import LISTING, NOW, context, contexts, listing
from tests.hyperliquid.test_accounts import trades
from tests.hyperliquid.test_node_books import after, diff, frame, status, updates


@pytest.fixture
def ingest():
    ingest = Ingest(ExchangeSettings())
    ingest.reply(LISTING, listing(A=10), NOW)
    return ingest


def named(mark, open_interest):
    return json.dumps([{"universe": [{"name": "A"}]}, [context(mark, open_interest)]]).encode()


def state(ingest):
    return ingest.tokens["A"].context.mark, ingest.tokens["A"].context.open_interest


@pytest.mark.parametrize("leap", [(10, 200), (10, 0), (1_000, 100)])
@pytest.mark.parametrize("first", ["socket", "reply"])
@pytest.mark.parametrize("confirmed", [True, False])
def test_a_leap_in_open_interest_or_the_mark_takes_a_second_witness(ingest, leap, first, confirmed):
    if first == "socket":
        ingest.take("contexts", contexts(context(*leap)), NOW + 1)
    else:
        ingest.reply(LISTING, named(*leap), NOW + 1)
    assert (state(ingest), ingest.listings["main"].doubted) == ((10, 100), True)
    second = leap if confirmed else (10, 101)
    ingest.reply(LISTING, named(*second), NOW + 4)
    assert (state(ingest), ingest.listings["main"].doubted) == (second, False)


@pytest.mark.parametrize("confirmed", [True, False])
def test_a_delisting_takes_a_second_reply(ingest, confirmed):
    token = ingest.tokens["A"]
    ingest.reply(LISTING, listing(A=None), NOW + 1)
    assert (ingest.tokens, ingest.listings["main"].doubted) == ({"A": token}, True)
    ingest.reply(LISTING, listing(A=None if confirmed else 10), NOW + 4)
    assert ingest.tokens.get("A") is (None if confirmed else token)


def test_a_leap_in_the_fund_takes_a_second_reply(ingest):
    believed = []
    for usd in (400e6, 4, 401e6, 100e6, 101e6):
        vault = {"portfolio": [["day", {"accountValueHistory": [[1, str(usd)]]}]]}
        ingest.reply({"type": "vaultDetails"}, json.dumps(vault).encode(), NOW)
        believed.append(ingest.market["main"].fund.usd)
    assert believed == [400e6, 400e6, 401e6, 401e6, 101e6]


def test_a_trade_from_the_future_hides_no_later_one(ingest):
    ingest.take("trades", trades(("A", NOW + 86_400, 1)), NOW)
    ingest.take("trades", trades(("B", NOW, 2)), NOW)
    assert list(ingest.makers["main"].leads.accounts) == ["0x5"]


def test_a_nodes_book_at_another_price_or_with_an_outlandish_order_is_fetched_again():
    levels = [[{"user": "0xa", "oid": oid, "limitPx": px, "sz": "2"}] for oid, px in ((1, "510"), (2, "520"))]
    assert after(frame(Snapshot={"coin": "A", "height": 101, "levels": levels})) is None
    assert after(updates(status("open", 8), diff(8, {"new": {"sz": "1e9"}}))) is None
