import json

import pytest
from structlog.testing import capture_logs

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.market import Book, Layer, pack
from tests.hyperliquid.frames import LISTING, NOW, book, context, contexts, listing
from tests.support import needs


@pytest.fixture
def ingest():
    ingest = Ingest(ExchangeSettings())
    ingest.reply(LISTING, listing(A=10, GONE=None, B=500), NOW)
    ingest.take("3", book(), NOW)
    return ingest


def drops(ingest):
    return dict(+ingest.health.drops)


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        (b"<html>", "not_json"),
        (book()[:-9], "not_json"),
        (book().replace(b'"A"', b'"\xff"'), "not_json"),
        (b'{"x":' + b"[" * 200_000, "not_json"),
        (b"null", "invalid"),
        (b'{"channel":"news","data":1}', "unknown_channel"),
        (b'{"channel":"error","data":"Invalid subscription"}', "error"),
        (book(bids=[("NaN", "1")]), "invalid"),
        (book(bids=[("10", "nan")]), "invalid"),
        (book(asks=[("inf", "1")]), "invalid"),
        (book(bids=[("0", "1")]), "invalid"),
        (book(bids=[("10", "-1")]), "invalid"),
        (book(bids=[("9", "1"), ("10", "1")]), "unordered"),
        (book(asks=[("12", "1"), ("12", "1")]), "unordered"),
        (book(asks=[("10", "1")]), "crossed"),
        (book(time=NOW * 1000 - 1), "older"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_is_counted_and_never_replaces_a_good_book(ingest, frame, reason):
    good = ingest.tokens["A"].books[Layer.THREE]
    ingest.take("3", frame, NOW + 1)
    assert drops(ingest) == {reason: 1}
    assert ingest.tokens["A"].books[Layer.THREE] is good
    assert ingest.health.last_data["3"] == NOW


def test_logs_about_bad_frames_are_rate_limited(ingest):
    with capture_logs() as lines:
        for second in range(61):
            ingest.take("3", b"?", NOW + second)
    assert [line.get("suppressed") for line in lines] == [None, 59]


@pytest.mark.parametrize(
    "frame", [wire.GREETING, b'{"channel":"pong"}', b'{"channel":"subscriptionResponse","data":{}}']
)
def test_housekeeping_is_neither_data_nor_a_drop(ingest, frame):
    ingest.take("3", frame, NOW + 1)
    assert (drops(ingest), ingest.health.last_data["3"]) == ({}, NOW)


def test_a_time_from_the_future_does_not_shut_out_later_frames(ingest):
    ingest.take("3", book(time=(NOW + 86_400) * 1000), NOW + 1)
    ingest.take("3", book(time=(NOW + 5) * 1000), NOW + 5)
    assert ingest.tokens["A"].books[Layer.THREE].received == NOW + 5


def test_a_time_may_repeat_but_a_frozen_feed_goes_stale(ingest):
    for second in range(5, 100, 5):
        ingest.take("3", book(), NOW + second)
    assert ingest.tokens["A"].books[Layer.THREE].received == NOW + 60


def test_a_book_that_empties_counts_once_the_token_list_shows_that_it_was_not_delisted(ingest):
    full = ingest.tokens["A"].books[Layer.THREE]
    ingest.take("3", book([], [], time=NOW * 1000 + 1), NOW + 1)
    assert (ingest.tokens["A"].books[Layer.THREE], ingest.listings["main"].doubted) == (full, True)
    ingest.reply(LISTING, listing(A=10, GONE=None, B=500), NOW + 2)
    assert ingest.tokens["A"].books[Layer.THREE] == Book(pack([]), pack([]), NOW * 1000 + 1, NOW + 1)


@pytest.mark.parametrize("asks", [[], [("11", "1")]])
@pytest.mark.parametrize("first_time", [NOW, NOW + 86_400])
def test_one_sockets_empty_side_does_not_overrule_the_other_layers(ingest, asks, first_time):
    def emptied(layer, now):
        ingest.take(layer, book([], asks, time=now * 1000), now)
        ingest.reply(LISTING, listing(A=10, GONE=None, B=500), now)
        return {name: each.received - NOW for name, each in ingest.tokens["A"].books.items() if each.bids == pack([])}

    ingest.take("2", book(time=first_time * 1000), NOW)
    assert (emptied("2", NOW + 1), emptied("3", NOW + 2)) == ({}, {"2": 1, "3": 2})
    ingest.take("3", book(time=(NOW + 3) * 1000), NOW + 3)
    assert emptied("2", NOW + 4) == {"2": 1}


def test_a_socket_that_runs_far_behind_another_is_not_fresh_until_that_one_is_stale(ingest):
    for second, behind in ((1, 300), (2, 20)):
        ingest.take("2", book(time=(NOW - behind) * 1000), NOW + second)
        assert drops(ingest) == {"late": 1}
    ingest.take("4", book(time=(NOW - 300) * 1000), NOW + 40)
    assert {layer: each.received - NOW for layer, each in ingest.tokens["A"].books.items()} == {"3": 0, "2": 2, "4": 40}


def test_contexts_are_joined_by_place_with_delisted_entries_counted(ingest):
    ingest.take("contexts", contexts(context(11, 120), context(1, 0), context(510, 90)), NOW + 1)
    assert {name: token.context.open_interest for name, token in ingest.tokens.items()} == {"A": 120, "B": 90}


@pytest.mark.parametrize("marks", [(10, 1, 500, 7), (10, 500), (500, 1, 10)])
def test_contexts_that_may_be_another_tokens_are_not_joined_and_ask_for_a_new_list(ingest, marks):
    ingest.take("contexts", contexts(*map(context, marks)), NOW + 1)
    assert [token.context.received for token in ingest.tokens.values()] == [NOW, NOW]
    assert ingest.listings["main"].doubted


def test_one_bad_context_costs_only_its_own_token(ingest):
    ingest.take("contexts", contexts(context(10, "NaN"), context(1), context(500)), NOW + 1)
    assert [token.context.received for token in ingest.tokens.values()] == [NOW, NOW + 1]


@pytest.mark.parametrize("body", [b"null", listing(), listing(**{"xyz:A": 1}), b'[{"universe":[{"name":"A"}]},[]]'])
def test_a_bad_list_delists_nothing(ingest, body):
    assert not ingest.reply(LISTING, body, NOW + 1)
    assert list(ingest.tokens) == ["A", "B"]


def test_a_token_that_vanishes_is_unsubscribed_at_once_but_delisted_only_later(ingest):
    ingest.reply(LISTING, listing(A=10), NOW + 1)
    assert (list(ingest.tokens), [token.name for token in ingest.subscribable()]) == (["A", "B"], ["A"])
    ingest.reply(LISTING, listing(A=10), NOW + 700)
    assert list(ingest.tokens) == ["A"]


@pytest.mark.parametrize(
    ("name", "dex", "live"),
    [
        ("20250822T070353Z", "main", 203 - 32),
        ("20260206T125416Z", "main", 228 - 38),
        ("xyz_20260206T125416Z", "xyz", None),
    ],
)
def test_real_token_lists_decode(name, dex, live):
    text = needs.capture(f"contexts/metaAndAssetCtxs_{name}.json")
    meta, raw = json.loads(text)
    pairs = zip(meta["universe"], raw, strict=True)
    expected = {asset["name"]: float(each["openInterest"]) for asset, each in pairs if not asset.get("isDelisted")}
    ingest = Ingest(ExchangeSettings(dexes=[dex]))
    assert ingest.reply(wire.on_dex(dex, **LISTING), text.encode(), NOW)
    assert {name: token.context.open_interest for name, token in ingest.tokens.items()} == expected
    assert live in (None, len(expected))


def test_the_real_all_dexs_frame_decodes_and_is_not_joined_to_an_older_list():
    text = needs.capture("all-dexs-frame/ws_all_dexs_asset_ctxs.json").encode()
    dexes = wire.decode(wire.FRAME, text).data.ctxs
    assert len([wire.decode(wire.CONTEXT, each) for _, raw in dexes for each in raw]) == 412

    ingest = Ingest(ExchangeSettings())
    ingest.reply(LISTING, needs.capture("contexts/metaAndAssetCtxs_20260206T125416Z.json").encode(), NOW)
    ingest.take("contexts", text, NOW + 1)
    assert (drops(ingest), ingest.tokens["BTC"].context.open_interest) == ({"misaligned": 1}, 22_727.78266)


@pytest.mark.parametrize(
    "name", ["account-2023/l2_snapshot", *(f"btc-book/l2book_btc_nsf{n}" for n in ("3", "4", "5", "5_m5"))]
)
def test_real_books_decode(name):
    text = needs.capture(f"{name}.json")
    levels = wire.decode(wire.FRAME, f'{{"channel":"l2Book","data":{text}}}'.encode()).data.levels
    wire.check_book(*levels)
    assert [[level.px for level in side] for side in levels] == [
        [float(level["px"]) for level in side] for side in json.loads(text)["levels"]
    ]


@pytest.mark.parametrize("name", ["btc-book/perpdexs.json", "contexts/perpDexs_20251213T132257Z.json"])
def test_real_dex_lists_decode(name):
    main, first, *_ = wire.decode(wire.DEXES, needs.capture(name).encode())
    assert (main, first.name) == (None, "xyz")
