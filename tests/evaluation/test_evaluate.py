import math

import numpy as np
import pytest

from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate, method_of, sample_of, what_if
from sar_monitor.hyperliquid import Ingest
from sar_monitor.market import Context, Dex, Fund, Holding, Layer, OrderBook, Position
from sar_monitor.market.orders import Conduct
from sar_monitor.risk import capacity
from sar_monitor.simulator import SimMarket, transcript
from tests.support import reference
from tests.support.markets import calm, market, ramp, report_of, token, without
from tests.support.virtual_time import EPOCH


def test_the_headline_is_algorithm_2_over_the_tokens():
    slippages = [0.002 * step for step in range(1, 41)]
    dex = report_of(*(token(f"T{i}", value, coins=1_000 * (i + 1)) for i, value in enumerate(slippages)))
    found = dex.alerting.headlines["raw"].risk
    expected = reference.algorithm_2(slippages, [5_000 * (i + 1) for i in range(40)], 0.95)
    assert (found.sar, found.esar, found.tsar) == pytest.approx(expected, rel=0.005)
    assert dex.alerting.implied_fund == pytest.approx(2 * expected[2], rel=0.005)
    assert [dex.tokens[place] for place in dex.worst(2)] == ["T39", "T38"]


def test_few_orders_in_the_band_raise_adjusted_slippage_by_the_papers_haircut():
    table = report_of(token("A", bids=[(49.99, 60), (49.9, 40)])).alerting.table
    assert table.haircut == pytest.approx(reference.haircut([60, 40]))
    assert table.adjusted == pytest.approx((0.6 * 0.0002 + 0.4 * 0.002) * (1 + reference.haircut([60, 40])))


@pytest.mark.parametrize(
    ("risk", "expected"),
    [
        ({}, [5_000, 5_000]),
        ({"open_interest": "one_sided"}, [2_500, 2_500]),
        ({"liquidation_cap": 3_000, "tokens": {"B": {"liquidation_cap": 4_000}}}, [3_000, 4_000]),
        ({"tokens": {"A": {"beta": 0.2}}}, [10_000, 5_000]),
    ],
)
def test_the_stress_order_follows_the_settings(risk, expected):
    dex = report_of(token("A"), token("B"), **risk)
    assert dex.stress_notional == pytest.approx(expected)
    assert dex.alerting.table.raw == pytest.approx(0.01 * np.array(expected) / 5_000, rel=0.02)


def test_a_token_may_have_its_own_target_of_providers():
    table = report_of(token("A"), token("B"), tokens={"B": {"target_providers": 100}}).alerting.table
    assert table.haircut == pytest.approx([0, 0.5 * (100 / 50 - 1)])


@pytest.mark.parametrize(
    ("side", "expected"), [("bid", [1, 1]), ("ask", [4, 4]), ("worst", [4, 4]), ("funding", [1, 4])]
)
def test_side_picks_what_alerts_use(side, expected):
    thin = ramp("ask", 100 / 399)
    dex = report_of(token("LONG", asks=thin), token("SHORT", asks=thin, funding=-1e-5), side=side)
    assert 100 * dex.alerting.table.raw == pytest.approx(expected, rel=0.01)
    assert set(dex.sides) == {"bid", "ask", side}


def test_a_fresh_empty_book_costs_the_horizon_or_infinity():
    empty = token("A", bids=[], asks=[])
    table = report_of(empty).alerting.table
    assert (table.priced, table.raw, table.adjusted, table.fill, table.depth) == (True, 0.25, 0.25, 0, 0)
    assert report_of(empty, horizon=None).alerting.headlines["adjusted"].risk.sar == math.inf


def test_a_one_sided_book_is_priced_from_the_mark():
    dex = report_of(token("A", asks=[]))
    assert (dex.sides["bid"].table.raw, dex.sides["ask"].table.raw) == pytest.approx((0.01, 0.25), rel=0.01)


def test_a_token_is_priced_only_if_its_layers_fill_the_order_or_include_the_coarsest():
    filled, cut = without(token("A", 0.001), Layer.THREE, Layer.TWO), without(token("B", 0.04), Layer.TWO)
    assert report_of(filled, cut, token("C", 0.3)).alerting.table.priced.tolist() == [True, False, True]


def test_old_open_interest_makes_a_token_stale_and_none_leaves_it_uncounted():
    old, unseen, closed = token("OLD"), token("UNSEEN"), token("CLOSED")
    old.context.received, unseen.context, closed.context.open_interest = EPOCH - 31, None, 0
    dex = report_of(old, unseen, closed)
    assert (dex.tokens, dex.priced) == (("OLD", "UNSEEN"), 0)
    assert np.isnan([dex.open_interest, dex.stress_notional, dex.alerting.table.adjusted]).all()


@pytest.mark.parametrize(
    ("context", "idle"),
    [
        (Context(0, 50, 0, EPOCH), True),
        (Context(0, 50, 0, EPOCH - 31), False),
        (Context(1, 50, 0, EPOCH), False),
        (None, False),
    ],
)
def test_a_dex_is_idle_only_if_every_token_is_freshly_known_to_have_no_open_interest(context, idle):
    other = token("B")
    other.context = context
    assert report_of(token("A", coins=0, bids=[], asks=[]), other).idle is idle


@pytest.mark.parametrize(("stale", "published"), [(2, True), (3, False)])
def test_the_headline_is_withheld_below_minimum_coverage(stale, published):
    tokens = calm(10)
    for each in tokens[:stale]:
        without(each)
    assert bool(report_of(*tokens).alerting.headlines) is published


def test_an_outage_leaves_no_figure_at_all():
    dex = report_of(*calm(3), now=EPOCH + 31)
    table = dex.alerting.table
    assert not dex.alerting.headlines
    assert np.isnan([table.raw, table.lower, table.fill, table.depth, table.hhi, table.haircut, table.coverage]).all()
    assert np.isnan([dex.alerting.depth, dex.alerting.implied_fund]).all()


def test_exchange_depth_is_withheld_when_a_large_token_is_missing_but_not_a_small_one():
    each = sum(price * size for price, size in ramp("bid", 100 / 99)[:50])
    assert report_of(*calm(9), without(token("SMALL", coins=10))).alerting.depth == pytest.approx(9 * each, rel=1e-3)
    assert math.isnan(report_of(*calm(9), without(token("BIG", coins=5_000))).alerting.depth)


def test_exchange_depth_is_withheld_when_only_the_coarsest_layer_is_left_to_guess_it_from():
    assert math.isnan(report_of(without(token("A"), Layer.RAW, Layer.FOUR, Layer.THREE)).alerting.depth)


def test_losing_the_thinnest_tokens_lowers_sar_but_not_what_it_could_be():
    thin = [without(token(f"THIN{i}", 0.08), Layer.TWO) for i in range(2)]
    headline = report_of(*calm(18), *thin).alerting.headlines["adjusted"]
    assert headline.risk.sar < 0.011
    assert 0.03 < headline.sar_range.least < 0.08 < headline.sar_range.most


@pytest.mark.parametrize("jumped", [30.0, 70.0])
def test_a_price_jump_between_layers_gives_neither_negative_slippage_nor_an_exhausted_book(jumped):
    moving = token("A", 0.001)
    later = token("A", bids=ramp("bid", 100 / 9, jumped), asks=ramp("ask", 100 / 9, jumped), at=EPOCH + 1)
    moving.books |= {layer: later.books[layer] for layer in (Layer.RAW, Layer.FOUR)}
    dex = report_of(moving, now=EPOCH + 1)
    assert (dex.sides["bid"].table.raw, dex.sides["ask"].table.raw) == pytest.approx((0.001, 0.001))


def test_the_fund_is_hlp_while_fresh_or_the_configured_amount():
    assert report_of(token("A"), fund=Fund(3e8, EPOCH - 600)).fund == 3e8
    assert math.isnan(report_of(token("A"), fund=Fund(3e8, EPOCH - 1_000)).fund)
    assert report_of(token("A"), insurance_fund="25M").fund == 25e6


def test_each_dex_is_its_own_cross_section():
    dexes = market(token("A", 0.01)) | market(token("xyz:B", 0.04), dex="xyz") | {"down": Dex("down")}
    main, xyz, down = (dex.alerting.headlines for dex in evaluate(dexes, Settings(), EPOCH).dexes.values())
    assert (main["raw"].risk.sar, xyz["raw"].risk.sar) == pytest.approx((0.01, 0.04), rel=0.01)
    assert not down


def columns_of(side):
    """Every figure that one side has for each token."""
    table, beside = side.table, side.extensions
    estimates = [*table.slippage.values(), *table.bounds.values(), *vars(table.concentration).values()]
    return [
        *(column for each in estimates for column in (each.value, each.least, each.most)),
        *(table.priced, table.fill, table.coverage, table.haircut, table.depth, table.steady_depth),
        *(beside.withdrawal_haircut, beside.total_haircut, beside.cascade, beside.supported_open_interest),
        *(beside.liquidated, beside.deficit),
    ]


def test_a_dex_has_the_same_figures_beside_others_as_alone():
    simulated = SimMarket.paper(7, hip3={"xyz": 5, "io": 3})
    settings = Settings.model_validate({"exchange": {"dexes": list(simulated.universes)}, "risk": {"min_positions": 1}})
    ingest = Ingest(settings.exchange)
    for source, data in transcript(simulated, EPOCH, makers=40):
        ingest.take(source, data, EPOCH)
    for place, each in enumerate(ingest.tokens.values()):
        each.positions = {str(n): Position(EPOCH, 1e4 * (place + n), 48.0 + n, 0.01) for n in range(1, place % 3 + 1)}

    def figures(dex):
        other = what_if.under(dex, 0.9, 0.5)
        tables = [column for each in (dex, other) for side in each.sides.values() for column in columns_of(side)]
        owners = [share for row in range(len(dex.tokens)) for _, share in dex.owners["bid"].providers(row)]
        return np.concatenate([np.ravel(each) for each in (*tables, owners, dex.positions.cap, dex.spoofing.score)])

    together = evaluate(ingest.market, settings, EPOCH).dexes
    for name, dex in ingest.market.items():
        alone = evaluate({name: dex}, settings, EPOCH).dexes[name]
        assert (together[name].tokens, together[name].sources) == (alone.tokens, alone.sources)
        assert figures(together[name]) == pytest.approx(figures(alone), nan_ok=True)


def test_a_nodes_empty_snapshot_does_not_overrule_the_public_books():
    state = market(only := token("A"))
    only.orders, state["main"].node_at = OrderBook(), EPOCH
    settings = Settings.model_validate({"exchange": {"node_url": "ws://127.0.0.1"}})
    assert evaluate(state, settings, EPOCH).dexes["main"].alerting.table.raw == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize("on_node", [False, True])
def test_a_figure_that_is_asked_for_later_is_still_of_its_evaluation(on_node):
    only = token("A")
    orders = np.array([[0.001], [10.0]])
    only.holdings["maker"] = Holding(EPOCH, 10, 10, 50, 50, (orders, orders))
    only.positions["long"] = Position(EPOCH, 1e4, 90.0, 0.01)
    only.conduct = Conduct(removed=50, cancelled=40)
    state = market(only)
    if on_node:
        only.orders, state["main"].node_at = OrderBook(), EPOCH
        for oid, (price, owner) in enumerate([(-49.9, "maker"), (-48, "far"), (50.1, "maker"), (52, "far")]):
            only.orders.add(oid, price, 200, owner)
    exchange = {"node_url": "ws://127.0.0.1"} if on_node else {}
    settings = Settings.model_validate({"exchange": exchange, "risk": {"min_positions": 1}})

    def figures(report):
        dex = report.dexes["main"]
        assert dex.alerting.extensions.withdrawal_haircut > 0
        assert dex.owners["bid"].providers(0)[0].account == "maker"
        return np.concatenate([*columns_of(dex.alerting), dex.positions.cap, dex.spoofing.score]).tolist()

    at_once, unread = figures(evaluate(state, settings, EPOCH)), evaluate(state, settings, EPOCH)
    for collected in (only.books, only.holdings, only.positions):
        collected.clear()
    only.conduct.cancelled = 0
    if on_node:
        only.orders.remove(0)
        only.orders.add(9, -49.0, 1, "newcomer")
    assert figures(unread) == at_once


def test_an_extension_is_computed_only_when_it_is_asked_for(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "sar_monitor.risk.capacity", lambda *given, **named: calls.append(1) or capacity(*given, **named)
    )
    dex = report_of(token("A"))
    sample_of(dex, EPOCH, method_of(Settings()))
    assert calls == []
    for _ in range(2):
        assert dex.alerting.extensions.supported_open_interest > 0
    assert calls == [1]
