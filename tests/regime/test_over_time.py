import math
import random
import statistics

import numpy as np
import pytest

from sar_monitor.market import Layer
from sar_monitor.monitor import track
from tests.alerts.watch import CAPACITY, OVER_TIME, Watch
from tests.support.length import length
from tests.support.markets import calm, scaled, token, without
from tests.support.virtual_time import EPOCH

HOUR = 3_600
BASE = token("A", 0.02)
COLLAPSE = [("DepthCollapse", "firing")]


def watching(interval="1m", **settings):
    """Without the capacity rules, which tests/alerts has."""
    alerts = settings.pop("alerts", {})
    rules = {name: {"enabled": False} for name in CAPACITY} | alerts.get("rules", {})
    return Watch(over_time=True, interval=interval, alerts=alerts | {"rules": rules}, **settings)


def at(sar, depth=1.0):
    return [scaled(BASE, depth, depth * sar / 0.02)]


@pytest.mark.slow
def test_the_papers_pre_event_table_fires_the_early_rules_before_the_cascade_and_depth_collapse_in_it():
    hours, sars, depths = [0, 12, 24, 36], [0.0241, 0.0268, 0.0312, 0.1147], [1_124, 987, 742, 284]
    minutes = length(short=10, full=1)
    watch = watching(f"{minutes}m")
    for hour in np.arange(0, 36, minutes / 60):
        watch.see(at(np.interp(hour, hours, sars), np.interp(hour, hours, depths) / 1_124))
    fired = {each.rule: (each.time - EPOCH) / HOUR for each in reversed(watch.sent) if each.reason == "first"}
    assert all(12 < fired[rule] < 24 for rule in ("SlippageAtRiskHigh", "SlippageTrendRising", "SlippageJump"))
    assert all(24 < fired[rule] < 36 for rule in ("DepthCollapse", "SlippageAtRiskCritical"))
    assert {alert.ending for each in watch.sent for alert in each.alerts if alert.ends_at} <= {"louder"}
    assert watch.told("SlippageAtRiskHigh") == [("warning", "firing")]
    assert watch.told("SlippageAtRiskCritical") == [("critical", "firing")]


@pytest.mark.slow
def test_a_calm_noisy_simulated_week_fires_no_market_wide_rule():
    """Liquidity has a daily rhythm of 2%, wanders by 4% over half-hours, and jitters by 3% at every reading."""
    rng, watch, wander = random.Random(0), watching("2m"), 0.0
    for step in range(length(short=26, full=7 * 24) * 30):
        wander = 0.935 * wander + rng.gauss(0, 0.04 * math.sqrt(1 - 0.935**2))
        watch.see([scaled(BASE, math.exp(0.02 * math.sin(step * math.tau / 720) + wander + rng.gauss(0, 0.03)))])
    assert watch.sent == []
    assert not any(watch.engine.unknown[rule, "main"] for rule in OVER_TIME)


@pytest.mark.slow
def test_level_dispersion_volatility_and_trend_match_the_standard_library():
    rng, watch, seen = random.Random(1), watching("10m"), []
    for step in range(200):
        watch.see(at(0.01 + step * 2e-5 + rng.random() * 1e-3))
        seen.append((watch.now, watch.step.report.dexes["main"].alerting.headlines["raw"].risk.sar))
    times, sars = zip(*seen[-145:], strict=True)
    level, slope = statistics.mean(sars), statistics.linear_regression(times, sars).slope
    expected = (1, level, statistics.pstdev(sars), statistics.pstdev(sars[-7:]), slope, slope * 24 * HOUR / level)
    assert watch.regime.trend == pytest.approx(expected)


def test_spread_count_and_tail_time_describe_the_tokens():
    watch = watching("5m")
    watch.see([*calm(18), token("X", 0.04), token("Y", 0.035)], 3 * HOUR)
    watch.see([*calm(18), token("X", 0.01), token("Y", 0.035)], HOUR)
    assert {name: share for name, share in watch.regime.for_show.tail_time.items() if share} == {"X": 0.75, "Y": 0.25}
    assert watch.regime.for_show.above_warning == 1
    assert watch.regime.for_show.spread == pytest.approx(statistics.pstdev([0.01] * 19 + [0.035]), rel=0.01)


def test_a_trend_needs_nine_tenths_of_its_window():
    watch = watching("10m")
    watch.see(at(0.01), 12 * HOUR)
    watch.see([without(token("A"))], 4 * HOUR)
    watch.see(at(0.012), 12 * HOUR)
    assert watch.regime.trend.coverage == pytest.approx(20 / 24, abs=0.01)
    assert math.isnan(watch.regime.trend.rise)


def test_evaluations_that_missing_data_could_have_moved_are_skipped():
    watch = watching("5m")
    watch.see([*calm(18), token("X", 0.02), token("Y", 0.02)], 2 * HOUR)
    assert watch.see([*calm(18), without(token("X")), without(token("Y"))], 30 * HOUR // 10) == []
    assert watch.see([*calm(18), token("X", 0.02), token("Y", 0.02)]) == []
    assert watch.regime.trend.dispersion == pytest.approx(0)


def test_history_under_other_risk_settings_is_not_mixed_in():
    before = watching("10m")
    before.see(at(0.01), 24 * HOUR)
    for risk, coverage in (({"haircut": {"target_providers": 5}}, 1), ({"beta": 0.2}, 0)):
        after = watching("10m", risk=risk)
        after.monitor.trackers, after.now = track(after.monitor.settings, before.history), before.now
        assert after.see(at(0.01), HOUR) == []
        assert after.regime.trend.coverage == pytest.approx(coverage, abs=0.05)
        assert after.regime.drawdown.fall == 0


def test_depth_collapse_works_from_the_first_minutes_and_resolves_on_recovery():
    watch = watching("15s")
    watch.see(at(0.02), 180)
    assert watch.see(at(0.02, depth=0.5), 400) == COLLAPSE
    assert watch.regime.drawdown.fall == pytest.approx(0.5)
    assert watch.regime.drawdown.lost == pytest.approx([50 * 100 / 199 * 49.745 / 2], rel=1e-3)  # of 50 orders
    assert watch.sent[0].alerts[0].annotations["tokens"].startswith("A: $506 of orders have gone")
    assert watch.see(at(0.02), 600) == [("DepthCollapse", "resolved")]


def test_a_brief_dip_is_smoothed_away():
    watch = watching("15s", alerts={"for": "0s"})
    assert watch.see(at(0.02), 600) + watch.see(at(0.02, depth=0.1), 60) + watch.see(at(0.02), 600) == []


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ([], []),
        ([without(token("BIG", coins=1e5))], []),
        ([without(token("BIG", coins=1e5), Layer.RAW, Layer.FOUR, Layer.THREE)], []),
        ([token("BIG", coins=1e5, bids=[])], COLLAPSE),
    ],
    ids=["delisted", "stale", "rough", "emptied"],
)
def test_only_a_book_that_emptied_is_a_fall_in_depth(later, expected):
    watch = watching()
    watch.see([*calm(30), token("BIG", coins=1e5)], 600)
    assert watch.see([*calm(30), *later], 1_200) == expected


def test_a_new_listing_does_not_hide_a_fall():
    watch = watching()
    watch.see(at(0.02), 600)
    assert watch.see([*at(0.02, depth=0.5), token("NEW", coins=1e5)], 600) == COLLAPSE


def test_an_outage_neither_fires_nor_resolves_depth_collapse():
    watch, dark = watching(alerts={"rules": {"MonitorBlind": {"enabled": False}}}), [without(token("A"))]
    assert watch.see(at(0.02), HOUR) + watch.see(dark, HOUR) + watch.see(at(0.02), HOUR) == []
    assert watch.see(at(0.02, depth=0.5), 600) == COLLAPSE
    assert watch.see(dark, HOUR) + watch.see(at(0.02, depth=0.5), HOUR) == []


def test_a_token_that_was_briefly_without_open_interest_keeps_its_past():
    watch = watching()
    watch.see([*calm(3), token("BIG", coins=1e5)], 600)
    thin = scaled(token("BIG", coins=1e5), 0.4, 0.4)
    assert watch.see([*calm(3), thin], 600) == COLLAPSE
    assert watch.see([*calm(3), scaled(thin, open_interest=0)]) + watch.see([*calm(3), thin], 1_200) == []
    assert watch.regime.drawdown.fall == pytest.approx(0.6 * 100 / 103, rel=0.01)


@pytest.mark.parametrize(
    ("rule", "crisis", "window"), [("DepthCollapse", at(0.02, depth=0.5), 12), ("SlippageJump", at(0.028), 24)]
)
def test_lost_history_is_no_recovery_until_the_window_has_passed(rule, crisis, window):
    watch = watching(length(short="10m", full="1m"), alerts={"rules": {"SlippageTrendRising": {"enabled": False}}})
    assert watch.see(at(0.02), 2 * HOUR) + watch.see(crisis, HOUR) == [(rule, "firing")]
    watch.monitor.trackers = track(watch.monitor.settings, [])
    assert watch.see(crisis, 2 * HOUR) == []
    watch.now += 2 * HOUR  # down
    assert watch.see(crisis, (window - 5) * HOUR) == []
    assert watch.see(crisis, HOUR) == [(rule, "resolved")]


def test_a_sample_is_kept_each_minute_and_an_outage_is_stored_as_a_gap():
    watch = watching("5s")
    watch.see(at(0.02), 300)
    watch.see([without(token("A"))], 300)
    assert max(np.diff([sample.time for sample in watch.history])) <= 60
    assert ["bid.raw.sar" in sample.figures for sample in watch.history] == [True] * 6 + [False] * 5


def test_a_measure_that_is_first_read_later_is_still_of_its_own_moment():
    watch = watching("5m")
    watch.see([*calm(19), token("X", 0.04)], HOUR)
    earlier = watch.regime.for_show
    watch.see([*calm(18), token("X", 0.005), token("Y", 0.04)], HOUR)
    assert {name: share for name, share in earlier.tail_time.items() if share} == {"X": 1.0}
    assert watch.regime.for_show.tail_time["X"] == 0.5
