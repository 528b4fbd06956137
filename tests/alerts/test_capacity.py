"""What capacity pages for, on hand-made samples. tests/scenarios plays moving and real markets."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from tests.alerts.samples import DAY, HOUR, MONDAY, PAGER, WEEK, Days

LOW, CRITICAL = ("CapacityLow", "warning"), ("CapacityCritical", "critical")
SAR, DROP = "SlippageAtRiskCritical", "TokenLiquidityDrop"
UNTIL_FRIDAY_EVENING, WEEKEND = 4 * DAY + 20.5 * HOUR, 52 * HOUR  # the last step is half an hour before each change


def calm(interval=600, seconds=DAY, first=None, **settings):
    days = Days(interval, **settings)
    assert days.live(seconds, **first or {}) == []
    return days


def notes(days, rule):
    return next(n for n in reversed(days.sent) if n.rule == rule).alerts[0].annotations


def capacity(days):
    return days.monitor.trackers[days.dex].observe(days.history[-1], days.now, {}).capacity


def new_pages(days):
    return [(n.rule, n.severity) for n in days.sent if n.reason == "first" and PAGER.takes(n)]


def scaling(factors):
    def edit(sample):
        for name, factor in factors.items():
            sample.columns[name] = sample.columns[name] * factor

    return edit


def test_it_is_the_lowest_geometric_mean_with_each_token_clipped():
    days = calm(first={"coins": 26})  # T0 has two fifths of all open interest, and counts for a third
    days.live(600, coins=26, asks=0.01)
    assert capacity(days).value == pytest.approx(0.05 ** (1 / 3))
    days.live(600, 0.5, coins=26, bids=1_000)
    assert capacity(days).value == pytest.approx(0.5)
    days.live(600, coins=26, edit=scaling({"bid.far_depth": np.array([9] + [0.5] * 39)}))
    assert capacity(days).value == pytest.approx((2 * 0.5**39) ** (1 / 40))


def test_a_collapse_is_one_page_which_lists_what_it_covers():
    days = calm(30, 2 * HOUR)
    assert days.live(120, 0.3) == [CRITICAL]
    assert notes(days, CRITICAL[0])["summary"].startswith(
        "The books hold 30% of their usual depth. Liquidating a tenth of open interest would cost $2.67M, 3.3 times"
    )
    assert f"{SAR} (critical)" in notes(days, CRITICAL[0])["covers"]
    assert notes(days, SAR)["covered_by"] == CRITICAL[0]
    assert days.live(HOUR, 0.3) + days.live(HOUR) == []
    assert days.told(SAR)[1:] == [
        ("info", "resolved"),
        ("critical", "firing"),
        ("critical", "resolved"),
        ("info", "firing"),
    ]
    assert notes(days, CRITICAL[0])["summary"].startswith("The books hold 100% of their usual depth")


def test_a_fall_that_takes_half_a_minute_is_still_one_page():
    days = calm(15, HOUR)
    assert days.live(30, 0.6) + days.live(300, 0.3) == [CRITICAL]


def test_a_warning_shows_the_figure_that_caused_it_and_not_a_threshold_that_did_not():
    days = calm()
    assert days.live(HOUR, 0.6) == [LOW]
    summary = notes(days, "SlippageAtRiskHigh")["summary"]
    assert "Capacity is 60% of usual, and this alert pages under 65%" in summary
    assert "threshold" not in summary


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"asks": 0.1, "tokens": 40},
            "The asks hold 10% of their usual depth. Liquidating a tenth of open interest into",
        ),
        ({"coins": 2.5, "tokens": 40}, "Open interest is 2.5 times its usual, and the books hold 100% of their usual"),
    ],
)
def test_the_page_says_what_is_wrong(change, words):
    days = calm(alerts={"rules": {"OpenInterestSurge": {"enabled": False}}})
    assert days.live(HOUR, **change) == [CRITICAL]
    assert notes(days, CRITICAL[0])["summary"].startswith(words)


def test_it_clears_only_at_four_fifths():
    days = calm()
    assert days.live(HOUR, 0.4) + days.live(HOUR, 0.75) + days.live(HOUR, 0.4) == [CRITICAL]
    days.live(HOUR, 0.85)
    assert days.told(CRITICAL[0]) == [("critical", "firing"), ("critical", "resolved")]


def test_each_further_halving_is_a_new_page_across_a_restart():
    days = calm()
    assert days.live(HOUR, 0.45) + days.live(HOUR, 0.25) == [CRITICAL]
    days.restart()
    assert days.live(HOUR, 0.22) + days.live(HOUR, 0.15) + days.live(HOUR, 0.06) == [CRITICAL] * 2
    firsts = [n for n in days.sent if n.rule == CRITICAL[0] and n.reason == "first"]
    assert [each.labels().get("halvings") for each in firsts] == [None, "1", "2"]
    assert {a.ending for n in days.sent if n.rule == CRITICAL[0] for a in n.alerts if a.ends_at} == {"louder"}


def test_an_alert_that_outlasts_its_cover_then_pages():
    days = Days()
    days.usual_sar = 0.02
    days.live(DAY)
    assert days.live(HOUR, 0.3) == [CRITICAL]
    days.usual_sar = 0.1
    assert days.live(HOUR) == [(SAR, "critical")]
    assert "covered_by" not in notes(days, SAR)


@pytest.mark.parametrize("trouble", ["none", "restart", "outage", "lost history", "a day down"])
@pytest.mark.parametrize("seconds", [2 * HOUR, 2 * DAY])
@pytest.mark.slow
def test_nothing_but_a_recovery_ends_a_crisis_for_days(trouble, seconds):
    days = calm(1_800, seconds)
    days.live(HOUR, 0.25)
    if trouble == "outage":
        days.live(3 * HOUR, 0.25, blind=True)
    elif trouble != "none":
        days.restart(history=trouble != "lost history", down_for=DAY * (trouble == "a day down"))
    days.live(3 * DAY, 0.25)
    assert days.told(CRITICAL[0]) == [("critical", "firing")]
    assert days.told(SAR)[-1] == ("critical", "firing")


def test_losing_sight_of_the_thin_token_is_no_recovery_and_of_a_calm_one_no_crisis():
    days = calm(first={"coins": 26})
    assert days.live(HOUR, coins=26, bids=math.nan) == []
    assert CRITICAL in days.live(HOUR, coins=26, bids=0.05)
    days.live(HOUR, coins=26, bids=math.nan)
    assert days.severity(CRITICAL[0]) == "critical"


@pytest.mark.parametrize("starts", [2 * DAY, 5 * DAY + 6 * HOUR], ids=["Wednesday", "Saturday"])
@pytest.mark.slow
def test_one_bad_day_does_not_excuse_the_same_day_of_the_next_week(starts):
    days = calm(3_600, starts)
    for _ in range(2):
        assert CRITICAL in days.live(3 * HOUR, 0.45)
        days.live(21 * HOUR, 0.45)
        days.live(6 * DAY)
    assert new_pages(days) == [CRITICAL] * 2


@pytest.mark.slow
def test_a_hip3_dexs_weekends_page_nobody_but_a_crisis_in_one_does():
    days = calm(1_800, UNTIL_FRIDAY_EVENING, dex="xyz", exchange={"dexes": ["xyz"]})
    assert days.live(WEEKEND, 0.42) + days.live(WEEK - WEEKEND) + days.live(DAY, 0.38) == []
    assert days.live(2 * HOUR, 0.15) == [CRITICAL]


def test_thin_nights_become_usual_and_the_same_depth_at_noon_pages():
    days = Days(1_800)
    pages = [days.live(18 * HOUR) + days.live(6 * HOUR, 0.55) for _ in range(4)]
    assert pages[0]
    assert pages[3] == []
    assert days.live(11 * HOUR) + days.live(HOUR, 0.55) == [LOW]


@pytest.mark.parametrize("lacks", [["far_depth"], ["far_depth", "wide_depth"]], ids=["format 2", "format 1"])
def test_history_that_lacks_a_band_serves_at_once_and_through_a_crisis(lacks):
    days = calm(1_800, 2 * DAY)
    days.history = [
        replace(each, columns={name: x for name, x in each.columns.items() if name.partition(".")[2] not in lacks})
        for each in days.history
    ]
    days.restart()
    assert days.live(HOUR, 0.3) == [CRITICAL]
    days.live(2 * DAY, 0.3)
    assert days.told(CRITICAL[0]) == [("critical", "firing")]


@pytest.mark.slow
def test_an_upgrade_in_a_crisis_pages_nobody_and_ends_nothing_until_it_worsens():
    days = calm(60, 2 * HOUR, alerts={"rules": {LOW[0]: {"enabled": False}, CRITICAL[0]: {"enabled": False}}})
    assert (SAR, "critical") in days.live(900, 0.3)
    days.configure(alerts={})
    days.restart(version=2)
    days.sent.clear()
    assert days.live(2 * HOUR, 0.3) == []
    assert days.sent == []
    assert days.live(3 * HOUR, 0.3) == [(SAR, "critical")]  # its reminder
    assert days.live(600, 0.12) == [CRITICAL]


def test_a_relapse_after_a_partial_recovery_pages():
    days = calm()
    assert days.live(HOUR, 0.1) + days.live(HOUR, 0.75) + days.live(HOUR, 0.1) == [CRITICAL] * 2


@pytest.mark.slow
def test_a_crisis_that_becomes_the_usual_gets_no_all_clear():
    days = calm(3_600)
    days.live(8 * DAY, 0.25)
    assert "may be no recovery" in notes(days, CRITICAL[0])["summary"]
    assert {a.ending for n in days.sent if n.rule == CRITICAL[0] for a in n.alerts if a.ends_at} == {"withdrawn"}


@pytest.mark.parametrize(
    ("risk", "crisis", "rule"),
    [({"open_interest": "one_sided"}, {"liquidity": 0.25}, CRITICAL[0]), ({"band": "0.5%"}, {"bids": 0.05}, DROP)],
)
def test_learning_afresh_after_a_change_of_settings_is_no_recovery(risk, crisis, rule):
    days = calm()
    days.live(HOUR, **crisis)
    days.configure(risk=risk)
    days.restart()
    days.live(6 * HOUR, **crisis)
    assert [status for _, status in days.told(rule)] == ["firing"]


def test_a_sar_that_passes_its_threshold_in_a_hip3_dexs_first_weekend_is_no_news():
    days = Days(1_800, dex="xyz", exchange={"dexes": ["xyz"]})
    days.usual_sar = 0.028
    assert days.live(UNTIL_FRIDAY_EVENING) + days.live(WEEKEND, 0.5) == []


def test_a_dex_of_a_few_thousand_dollars_pages_nobody():
    days = calm(first={"coins": 0.001, "tokens": 40})
    assert days.live(HOUR, 0.2, coins=0.001, tokens=40) == []


@pytest.mark.parametrize("seed", range(12))
def test_a_market_that_is_worse_in_every_way_is_never_quieter(seed):
    """Two daemons share a noisy past. One then sees no more depth, and no less open interest, in any token."""
    rng = np.random.default_rng(seed)
    depths = [f"{side}.{band}" for side in ("bid", "ask") for band in ("depth", "wide_depth", "far_depth")]
    sizes = rng.lognormal(0, 1.3, 40)
    ranks = {"info": 0, "warning": 1, "critical": 2}

    def loudest(days):
        return max([ranks[group.severity] for group in days.engine.groups.values() if group.firing], default=0)

    def shock(most):
        """Of some of the tokens, in some of the ways."""
        hit = rng.random(40) < rng.uniform(0.1, 1.2)
        factors = {name: np.where(hit, rng.uniform(1 / most, 1), 1) for name in depths}
        return factors | {"open_interest": np.where(hit, rng.uniform(1, most**0.3), 1)}

    def live(days, seconds, *changes):
        noise = random.Random(days.now)  # the same for both

        def edit(sample):
            wobble = np.array([noise.lognormvariate(0, 0.1) for _ in sizes])
            for factors in (dict.fromkeys(depths, sizes * wobble), {"open_interest": sizes}, *changes):
                scaling(factors)(sample)

        days.live(seconds, edit=edit)

    bad, worse = Days(1_800), Days(1_800)
    for days in (bad, worse):
        live(days, DAY)
    assert bad.now == MONDAY + DAY
    seen = set()
    for most in (1.5, 3, 30, 3):
        shared, more = shock(most), shock(most)
        for _ in range(3):
            live(bad, 1_800, shared)
            live(worse, 1_800, shared, more)
            assert capacity(worse).value <= capacity(bad).value
            assert loudest(worse) >= loudest(bad)
            seen.add(loudest(worse))
    assert len(seen) > 1
