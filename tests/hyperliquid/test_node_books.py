import json

import pytest

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Ingest
from tests.hyperliquid.frames import LISTING, NOW, listing


def frame(**data):
    return json.dumps({"channel": "l4Book", "data": data}).encode()


def status(name, oid, side="A", price="52.0", **more):
    return {"status": name, "order": {"coin": "A", "side": side, "oid": oid, "limitPx": price, **more}}


def diff(oid, change, price="52.0"):
    return {"user": "0xb", "oid": oid, "px": price, "coin": "A", "raw_book_diff": change}


def updates(*entries, height=105):
    statuses, diffs = ([each for each in entries if key in each] for key in ("status", "raw_book_diff"))
    return frame(Updates={"time": NOW * 1000, "height": height, "order_statuses": statuses, "book_diffs": diffs})


def after(*frames, seconds=0):
    """The book as {signed price: size}, or None if it was thrown away."""
    ingest = Ingest(ExchangeSettings())
    ingest.reply(LISTING, listing(A=51), NOW)
    bid = {"user": "0xa", "oid": 7, "limitPx": "51", "sz": "2"}
    for each in (frame(Snapshot={"coin": "A", "height": 100, "levels": [[bid], []]}), *frames):
        ingest.take("node", each, NOW)
    for second in range(seconds):
        ingest.take("node", updates(), NOW + second + 1)
    book = ingest.tokens["A"].orders
    return book and {book.prices[slot]: book.sizes[slot] for slot in book.slots.values()}


NEW = diff(8, {"new": {"sz": "3.0"}})


def test_a_triggered_order_rests_at_its_diffs_price_and_statuses_alone_change_nothing():
    stop = status("open", 9, isTrigger=True)
    assert after(updates(status("triggered", 8, price="60.0"), stop, NEW), seconds=5) == {-51: 2, 52: 3}


def test_an_order_may_change_before_its_status_arrives():
    resized = diff(8, {"update": {"origSz": "3.0", "newSz": "1.0"}})
    assert after(updates(NEW, resized), updates(status("open", 8)), seconds=5) == {-51: 2, 52: 1}
    assert after(updates(NEW, diff(8, "remove")), updates(status("open", 8)), seconds=5) == {-51: 2}


def test_updates_from_before_the_snapshot_are_discarded():
    assert after(updates(diff(7, "remove"), height=100)) == {-51: 2}


@pytest.mark.parametrize(
    "spoiler",
    [
        updates(diff(99, "remove")),
        updates(diff(7, {"update": {"origSz": "5.0", "newSz": "1.0"}})),
        updates(diff(7, {"new": {"sz": "1.0"}})),
        updates(diff(7, {"teleport": {}})),
        updates(diff(8, {"new": {"sz": "NaN"}})),
        updates(NEW),
        updates(status("canceled", 7)),
        updates(status("open", 8), diff(8, {"new": {"sz": "1"}}, price="50")),
    ],
    ids=["unknown order", "wrong size", "duplicate", "unknown change", "NaN", "no status", "no removal", "crossed"],
)
def test_a_book_that_does_not_add_up_is_thrown_away(spoiler):
    assert after(spoiler, seconds=3) is None
