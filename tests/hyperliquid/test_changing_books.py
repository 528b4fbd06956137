"""One hand-made token, whose makers come and go between their samples."""

import json

import numpy as np
import pytest

from sar_monitor import risk
from sar_monitor.clock import Clock
from sar_monitor.config import ExchangeSettings, Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.evaluation.extensions.withdrawal import without_largest
from sar_monitor.evaluation.owners import haircut_of
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.hyperliquid.accounts import bands
from sar_monitor.hyperliquid.collect import sampling
from sar_monitor.hyperliquid.collect.limits import Budgets
from sar_monitor.hyperliquid.collect.polling import Turns
from sar_monitor.hyperliquid.ingest import BOOKS, TRADES
from sar_monitor.market import Layer, OrderBook
from tests.hyperliquid.frames import LISTING, NOW, listing
from tests.support import reference

NEAR = [round(50 - cents / 100, 2) for cents in range(1, 41)]  # bids within 1% of $50
BEYOND = [49.2]  # 1.6% away


class Desk:
    """Token A at $50. Each maker spreads its coins evenly over its prices."""

    def __init__(self, **coins):
        self.now, self.ingest = NOW, Ingest(ExchangeSettings())
        self.makers = self.ingest.makers["main"]
        self.bids = {}
        self.ingest.take(LISTING, listing(A=50), NOW)
        self.quote(**coins)
        self.poll(*coins)

    def quote(self, prices=NEAR, **coins):
        for account, total in coins.items():
            self.bids[account] = [(price, total / len(prices)) for price in prices if total]
        self.now += 20
        bids = sorted((order for orders in self.bids.values() for order in orders), reverse=True)
        sides = {"bid": bids, "ask": [(50.01, 1), (50.13, 1), (51.3, 1)]}
        for layer in Layer:
            levels = [
                [{"px": str(px), "sz": str(sz), "n": n} for px, sz, n in reference.layer(orders, side, layer.figures)]
                for side, orders in sides.items()
            ]
            self._push(BOOKS, "l2Book", {"coin": "A", "time": 1000 * self.now, "levels": levels})
        self.fill("passer-by", ago=600)

    def fill(self, maker, ago=0):
        time = 1000 * (self.now - ago)
        trade = {"coin": "A", "side": "A", "px": "50", "sz": "1", "time": time, "tid": time, "users": [maker, "0x5"]}
        self._push(TRADES, "trades", [trade])

    def _push(self, socket, channel, data):
        self.ingest.take(socket, json.dumps({"channel": channel, "data": data}).encode(), self.now)

    def poll(self, *accounts):
        for account in accounts:
            orders = [{"coin": "A", "side": "B", "limitPx": str(px), "sz": str(sz)} for px, sz in self.bids[account]]
            self.ingest.take({"type": "openOrders", "user": account}, json.dumps(orders).encode(), self.now)

    def name_vaults(self, *children):
        day = {"accountValueHistory": [[1000 * NOW, "1e8"]]}
        vault = {"portfolio": [["day", day]], "relationship": {"type": "parent", "data": {"childAddresses": children}}}
        assert self.ingest.take({"type": "vaultDetails"}, json.dumps(vault).encode(), self.now)

    def report(self, *, on_node=False):
        if on_node:
            book = self.ingest.tokens["A"].orders = OrderBook()
            book.add(0, 50.01, 1, "seller")
            for account, orders in self.bids.items():
                for price, size in orders:
                    book.add(len(book.slots), -price, size, account)
            self.ingest.market["main"].node_at = self.now
        settings = Settings.model_validate({"exchange": {"node_url": "ws://127.0.0.1"} if on_node else {}})
        return evaluate(self.ingest.market, settings, self.now).dexes["main"]

    @property
    def table(self):
        return self.report().sides["bid"].table

    def coins_without_largest(self, *, on_node=False):
        return without_largest(self.report(on_node=on_node).inputs, "bid").size.sum()


def about(value):
    return pytest.approx(value, rel=0.01, abs=1e-6)


def true_haircut(*coins):
    shares = risk.concentration(coins)
    return float(risk.haircut(shares.effective_providers, shares.top_share))


def test_a_withdrawal_takes_away_coverage_and_opens_the_ranges_but_keeps_the_haircut():
    desk = Desk(a=30, b=40, c=20, d=10)
    before = desk.table
    assert before.coverage == about(1)
    desk.quote(b=0, c=0)
    after = desk.table
    share = after.concentration.top_share
    assert after.coverage == 0
    assert share.least < 0.1 < 0.75 <= share.most
    assert after.haircut == about(before.haircut)
    assert desk.report().owners["bid"].providers(0) == []


def test_a_haircut_that_rests_on_outdated_samples_cannot_fire_an_alert():
    def least_and_best_haircut():
        inputs = desk.report().inputs
        haircut = haircut_of(inputs.owners["bid"], np.array([False]), inputs.target_providers, inputs.settings)
        return haircut.least, haircut.value

    desk = Desk(a=30, b=40, c=20, d=10)
    before = about(true_haircut(30, 40, 20, 10))
    assert least_and_best_haircut() == (before, before)
    desk.quote(b=0, c=0)
    assert least_and_best_haircut() == (0, before)


def test_finding_that_a_maker_has_left_gives_its_share_to_the_rest():
    desk = Desk(a=30, b=40, c=20, d=10)
    desk.quote(b=0, c=0)
    haircuts = [desk.table.haircut]
    for leaver in "bc":
        desk.poll(leaver)
        haircuts.append(desk.table.haircut)
    assert haircuts == sorted(haircuts)
    assert (desk.table.top_share, desk.table.coverage) == (about(0.75), 0)


def test_outdated_samples_do_not_dilute_a_new_one():
    desk = Desk(a=30, b=40, c=20, d=10)
    desk.quote(b=0, c=0)
    desk.poll("a")
    assert [desk.table.concentration.top_share.least, desk.table.coverage] == [about(0.75), about(0.75)]


def test_a_refill_keeps_the_haircut_until_its_makers_are_polled():
    desk = Desk(a=10, b=6, c=4)
    desk.quote(a=40, b=24, c=16)
    assert desk.table.coverage == 0
    for account in "abc":
        assert desk.table.haircut == pytest.approx(true_haircut(40, 24, 16), rel=0.02)
        desk.poll(account)
    assert desk.table.coverage == about(1)


def test_makers_that_return_are_polled_first_and_are_not_taken_for_a_crowd_meanwhile():
    desk = Desk(a=30, b=35, c=35)
    desk.quote(b=0, c=0)
    desk.poll(*"abc")
    desk.makers.next_account(desk.now)
    desk.quote(b=35, c=35)
    desk.poll("a")
    assert desk.table.haircut > 0.85 * true_haircut(30, 35, 35)
    assert {desk.makers.next_account(desk.now) for _ in range(2)} == {"b", "c"}


def test_a_books_usual_flicker_outdates_nothing():
    desk = Desk(a=30, b=70)
    desk.quote(a=25, b=58)
    assert (desk.table.coverage, desk.makers.upheaval(desk.now)) == (about(1), 0)


@pytest.mark.parametrize("is_known", [False, True])
def test_the_first_fill_of_a_new_wall_has_its_owner_polled_at_once(is_known):
    desk = Desk(a=30, b=70, **({"wall": 0} if is_known else {}))
    for ago in range(60, 50, -1):
        desk.fill("regular", ago)
    desk.makers.upheaval(desk.now)
    desk.quote(wall=900)
    desk.poll("a", "b")
    desk.fill("wall")
    assert desk.makers.next_account(desk.now) == "wall"


def test_a_pressing_poll_that_fails_does_not_block_the_rest():
    desk = Desk(a=50, b=50)
    desk.quote(a=20, b=20)
    assert {desk.makers.next_account(desk.now) for _ in range(2)} == {"a", "b"}


def test_a_listed_maker_is_still_asked_for_after_an_outage_has_failed_its_first_polls():
    desk = Desk(a=100)
    desk.makers.pin(["listed"])
    for _ in range(20):
        desk.makers.next_account(desk.now)
    desk.now += 301
    desk.fill("passer-by")
    assert "listed" in [desk.makers.next_account(desk.now) for _ in range(2)]


def test_dust_does_not_push_out_a_large_maker_that_has_just_left():
    desk = Desk(a=40, wall=60)
    desk.quote(wall=0)
    desk.poll("wall")
    dust = [f"dust {number}" for number in range(500)]
    desk.quote(NEAR[:1], **dict.fromkeys(dust, 1e-3))
    desk.poll(*dust)
    assert (len(desk.makers.known), "wall" in desk.makers.known) == (500, True)


def test_one_push_is_stitched_once_for_any_number_of_replies(monkeypatch):
    desk, stitch, calls = Desk(a=30, b=40, c=30), bands.stitch_books, []
    monkeypatch.setattr(bands, "stitch_books", lambda *args: calls.append(args) or stitch(*args))
    desk.quote(a=130)
    desk.poll(*"abc")
    assert len(calls) == 1
    assert desk.table.top_share == about(0.65)


@pytest.mark.parametrize("on_node", [False, True])
def test_the_vaults_of_hlp_are_one_provider(on_node):
    desk = Desk(first=30, b=40, second=30)
    desk.name_vaults("first", "SECOND")
    dex = desk.report(on_node=on_node)
    assert dex.owners["bid"].providers(0) == [(wire.HLP, about(0.6)), ("b", about(0.4))]
    assert dex.sides["bid"].table.hhi == about(0.6**2 + 0.4**2)
    assert desk.coins_without_largest(on_node=on_node) == about(40)


@pytest.mark.parametrize("on_node", [False, True])
def test_a_wall_just_outside_the_band_is_the_largest_provider(on_node):
    desk = Desk(a=30, b=70)
    desk.quote(BEYOND, wall=900)
    desk.quote([45.0], distant=2_000)
    desk.poll("wall", "distant")
    assert desk.report(on_node=on_node).sides["bid"].table.top_share == about(0.7)
    assert desk.coins_without_largest(on_node=on_node) == about(2_100)


@pytest.mark.parametrize(("prices", "wall", "left"), [(NEAR, 900, 100), (BEYOND, 900, 30), ([49.4], 145, 30)])
def test_a_wall_that_has_been_pulled_is_not_taken_out_a_second_time(prices, wall, left):
    desk = Desk(a=30, b=70)
    desk.quote(prices, wall=wall)
    desk.poll("wall", "a", "b")
    desk.quote(wall=0)
    assert desk.coins_without_largest() == about(left)


@pytest.mark.parametrize("dexes", [1, 5, 12, 300])
@pytest.mark.parametrize("upheaval", [False, True])
def test_makers_positions_and_backstops_fit_the_budget(dexes, upheaval):
    budget = Budgets(Clock()).rest_weight
    positions = 60 / sampling.positions_every(budget, dexes, upheaval=upheaval)
    makers = 60 / sampling.orders_every(budget, dexes, upheaval=upheaval)
    backstops = 2 * (4 + dexes - 1) * 60 / sampling.backstops_every(dexes)
    assert dexes > 12 or sampling.backstops_every(dexes) == 20
    assert 2 * positions + 20 * makers + backstops + sampling.reserve_for(dexes) <= budget.ours
    assert positions >= 24.99
    assert makers > 4
    if dexes <= 5:
        assert positions == about(25 if upheaval else 120)


def test_dexes_get_turns_by_their_size_and_need():
    class Stub:
        def __init__(self, size, account="0x1"):
            self.size, self.unexplained, self.account = size, 0, account

        def upheaval(self, now):
            return self.unexplained

        def next_account(self, now):
            return self.account

    makers = {"main": Stub(180), "xyz": Stub(20), "idle": Stub(50, account=None)}
    turns = Turns()

    def share_of_xyz():
        return sum(sampling.next_request(makers, turns, NOW).get("dex") == "xyz" for _ in range(200)) / 200

    assert share_of_xyz() == pytest.approx(0.1, abs=0.03)
    makers["xyz"].unexplained = 0.8
    assert share_of_xyz() == pytest.approx(0.5, abs=0.07)
