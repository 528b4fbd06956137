import math

import numpy as np
import pytest

from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.market import Fund, Position
from sar_monitor.market.orders import Conduct
from tests.alerts.watch import AT_ONCE, Watch
from tests.support.markets import calm, market, ramp, report_of, scaled, token
from tests.support.virtual_time import EPOCH


def held(base, *positions):
    """With sampled positions, each (USD, leverage)."""
    base.positions = {
        str(place): Position(EPOCH, usd, leverage, 0.01) for place, (usd, leverage) in enumerate(positions)
    }
    return base


CROWD = [(100.0 * size, 10.0) for size in range(1, 21)]


def test_the_extensions_stand_beside_the_headline_until_the_user_opts_in():
    def side(**risk):
        return report_of(held(token("A", asks=ramp("ask", 300 / 99)), *CROWD), **risk).alerting

    plain, beside = side().table, side().extensions
    assert plain.adjusted == plain.raw
    assert beside.cascade == pytest.approx(plain.raw * 1.2)
    assert beside.total_haircut == pytest.approx(0.25 * 0.5, rel=0.01)
    assert side(cascade={"in_headline": True}).table.adjusted == pytest.approx(beside.cascade)
    assert side(spoofing={"in_headline": True}).table.adjusted == pytest.approx(plain.raw * (1 + beside.total_haircut))
    assert side(position_cap=True).table.raw == pytest.approx(0.01 * 1_900 / 5_000, rel=0.03)


def test_without_a_sample_the_measures_are_absent_and_not_zero():
    dex = report_of(held(token("A"), *CROWD[:19]), token("B"))
    beside = dex.alerting.extensions
    assert dex.positions.count.tolist() == [19, 0]
    assert np.isnan([dex.positions.cap, dex.positions.leverage, beside.cascade, beside.withdrawal_haircut]).all()
    assert math.isnan(beside.deficit[1])


def test_sampled_positions_expire():
    old = held(token("A", at=EPOCH + 4_000), *CROWD)
    assert report_of(old, now=EPOCH + 4_000).positions.count == 0


def test_the_deficit_is_what_sampled_longs_lose_past_bankruptcy_at_the_stress_price():
    thin = held(
        token("A", bids=[(49.9, 1e-9), (47, 1e6)], asks=[(50.1, 1)]), (1_000, 25), (1_000, 15), (1_000, 5), (-1_000, 25)
    )
    side = report_of(
        thin, fund=Fund(15, EPOCH), haircut={"provider_sensitivity": 0, "dominance_sensitivity": 0}
    ).alerting
    assert (side.deficit, side.adl_residual) == pytest.approx((1_000 * (0.06 - 1 / 25), 5))
    assert side.extensions.liquidated == 2_000


def test_an_opted_in_cap_pages_nobody_while_its_sample_is_still_missing():
    watch, state = Watch(alerts=AT_ONCE, risk={"position_cap": True}), market(token("A", 0.04))
    assert watch.see(state, 60) == []
    state["main"].positions_since, state["main"].positions_at = EPOCH - 3_600, EPOCH
    assert watch.see(state) == [("SlippageAtRiskHigh", "firing")]


def test_a_cap_pages_nobody_while_the_first_large_accounts_keep_it_high():
    watch, state = Watch(alerts=AT_ONCE, risk={"position_cap": True}), market(held(token("A", 0.2), *CROWD))
    state["main"].positions_since, state["main"].positions_at = EPOCH - 1_800, EPOCH
    assert watch.see(state, 60) == []
    assert "steady_sar" not in watch.history[-1].figures
    state["main"].positions_since = EPOCH - 3_600
    assert watch.see(state) == [("SlippageAtRiskCritical", "firing")]


def test_at_the_supported_open_interest_adjusted_slippage_is_the_warning_threshold():
    lumpy = token("A", bids=[(49.9, 20), (49.7, 30), *ramp("bid", 1)[100:]])
    supported = report_of(lumpy).alerting.extensions.supported_open_interest[0]
    dex = evaluate(market(scaled(lumpy, open_interest=supported / (1_000 * 49.955))), Settings(), EPOCH).dexes["main"]
    assert dex.alerting.table.haircut > 1
    assert dex.alerting.table.adjusted == pytest.approx(0.03)


def test_tokens_under_five_providers_are_flagged():
    books = [
        token(name, bids=[(49.99 - step / 100, 500) for step in range(count)])
        for name, count in zip("ABC", (4, 5, 0), strict=True)
    ]
    assert report_of(*books).few_providers == pytest.approx([1, 0, math.nan], nan_ok=True)


def test_a_cancel_is_a_retreat_only_after_the_mid_came_halfway():
    conduct = Conduct(removed=50)
    conduct.tick(1_000, 100.0, 0)
    conduct.tick(2_000, 99.0, 0)
    for price in [98.5] * 10 + [90.0] * 30:
        conduct.cancel(price, placed=1_500)
    assert (conduct.cancel_rate, conduct.retreat_rate) == (0.8, 0.25)


def test_history_gives_portfolio_tsar_the_optimal_fund_and_persistent_tail_members():
    watch, rng = Watch(interval="5m", risk={"alpha": 0.5}), np.random.default_rng(0)
    thin, others = token("", 0.1), calm(2)
    for step in range(70):
        together = rng.uniform(0.99, 1)
        tail = [held(scaled(thin, together, together, name), (1_000 + step, 20)) for name in "XY"]
        for each in tail:
            each.positions["0"] = each.positions["0"]._replace(received=watch.now)
        watch.see([*others, *tail])
        if step == 5:
            assert np.isnan([watch.regime.for_show.portfolio_tsar, watch.regime.for_show.optimal_fund]).all()
    side = watch.step.report.dexes["main"].alerting
    assert watch.regime.for_show.portfolio_tsar == pytest.approx(side.headlines["adjusted"].risk.tsar)
    assert watch.regime.for_show.optimal_fund == pytest.approx(2 * 1_066 * (side.table.adjusted[-1] - 1 / 20))
    assert watch.regime.for_show.persistent == {"T0": False, "T1": False, "X": True, "Y": True}
