"""How loud a true alert is."""

from dataclasses import replace

import numpy as np
import pytest

from sar_monitor.config import AlertSettings
from sar_monitor.facts import Method
from tests.alerts.samples import DAY, HOUR, WEEK, Days
from tests.alerts.watch import Watch
from tests.support import reference
from tests.support.length import length
from tests.support.markets import scaled, token, without

CRITICAL, HIGH, COLLAPSE = "SlippageAtRiskCritical", "SlippageAtRiskHigh", "DepthCollapse"
EXPOSURE = "TailExposureExceedsFund"
CRISIS = {(CRITICAL, "critical"), (COLLAPSE, "critical")}
LEVELS = {"rules": {name: {"enabled": False} for name in ("SlippageJump", "SlippageTrendRising")}}


@pytest.mark.slow
def test_with_no_history_a_thin_market_pages_once_and_then_stands_without_reminders():
    days = Days(60)
    assert days.live(55 * 60) == [(CRITICAL, "critical")]
    assert days.live(9 * HOUR) == []
    assert [(n.rule, n.severity, n.status) for n in days.sent[1:]] == [
        (CRITICAL, "critical", "resolved"),
        (HIGH, "info", "firing"),
        (CRITICAL, "info", "firing"),
    ]
    assert "is still true, but its severity is now info" in days.sent[1].alerts[0].annotations["summary"]
    assert days.sent[-1].alerts[0].annotations["usual"] == "12.00%"


def test_a_collapse_pages_anew_under_the_papers_name_and_a_recovery_makes_it_stand_again():
    days = Days(30, alerts=LEVELS)
    days.live(2 * HOUR)
    assert days.live(120, 0.25) == [(CRITICAL, "critical")]
    assert days.live(180, 0.25) == [(COLLAPSE, "critical")]
    assert days.told(HIGH) == [("info", "firing")]  # its warning is muted, so to receivers it has not ended
    assert days.live(HOUR) == []
    assert days.told(CRITICAL)[3:] == [
        ("info", "resolved"),
        ("critical", "firing"),
        ("critical", "resolved"),
        ("info", "firing"),
    ]
    assert days.told(HIGH) == [("info", "firing")]


def test_a_milder_thinning_is_a_warning_that_a_standing_critical_does_not_mute():
    days = Days(alerts=LEVELS | {"rules": LEVELS["rules"] | {COLLAPSE: {"enabled": False}}})
    days.live(DAY)
    assert (days.live(HOUR, 0.85), days.live(HOUR, 0.65)) == ([], [(HIGH, "warning")])


def test_one_large_tokens_noise_makes_depth_collapse_true_but_not_loud():
    days = Days()
    days.live(DAY, bids=60)
    assert days.live(HOUR, bids=25) == []
    assert days.severity(COLLAPSE) == "info"


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["none", "restart", "outage", "lost history", "a day down"])
@pytest.mark.parametrize("calm", [HOUR / 2, 2 * DAY])
def test_nothing_but_a_recovery_makes_a_crisis_quieter_within_a_day(trouble, calm):
    days = Days(length(short=min(1_800, calm / 3), full=600))
    days.live(calm)
    days.live(HOUR, 0.25)
    if trouble == "outage":
        days.live(3 * HOUR, 0.25, blind=True)
    elif trouble != "none":
        days.restart(history=trouble != "lost history", down_for=DAY * (trouble == "a day down"))
    for _ in range(19):
        days.live(HOUR, 0.25)
        assert days.severity(CRITICAL) == "critical"
    days.live(HOUR)
    assert days.severity(CRITICAL) == "info"


def test_history_lost_in_a_crisis_keeps_it_loud_beyond_a_day():
    days = Days(1_800)
    days.live(DAY)
    days.live(2 * HOUR, 0.25)
    days.restart(history=False)
    days.live(3 * DAY, 0.25)
    assert days.severity(CRITICAL) == "critical"


def test_a_restart_in_the_calm_sends_nothing():
    days = Days()
    days.live(DAY)
    sent = len(days.sent)
    days.restart()
    days.live(2 * HOUR)
    assert len(days.sent) == sent


def test_what_became_true_after_a_calm_stays_loud_for_a_day_though_it_becomes_the_usual():
    days = Days(alerts=LEVELS)
    days.usual_sar = 0.024
    days.live(2 * HOUR)
    days.usual_sar = 0.045
    days.live(23 * HOUR)
    assert days.told(HIGH) == [("warning", "firing")]
    days.live(2 * HOUR)
    assert days.severity(HIGH) == "info"


@pytest.mark.slow
@pytest.mark.parametrize(("liquidity", "hours"), [(0.25, 2), (0.25, 30), (0.45, 3)])
def test_a_second_crisis_a_week_after_the_first_pages(liquidity, hours):
    days = Days(length(short=3_600, full=1_800))
    days.live(5 * DAY)
    for _ in range(2):
        assert set(days.live(hours * HOUR, liquidity)) >= CRISIS
        days.live(WEEK - hours * HOUR)


@pytest.mark.slow
def test_a_hip3_dexs_first_weekend_is_news_once_and_later_ones_are_usual_but_a_crisis_in_them_is_not():
    days = Days(length(short=3_600, full=1_800), dex="xyz")
    days.live(4 * DAY + 21 * HOUR)
    assert sorted(page for page in days.live(50 * HOUR, 0.42) if page[1] == "critical") == sorted(CRISIS)
    days.live(WEEK - 50 * HOUR)
    assert days.live(50 * HOUR, 0.38) + days.live(WEEK - 50 * HOUR) + days.live(DAY, 0.45) == []
    assert set(days.live(2 * HOUR, 0.1)) >= CRISIS


@pytest.mark.parametrize("restarts", [True, False])
def test_a_restart_or_an_outage_within_a_first_weekend_does_not_page_again(restarts):
    days = Days(1_800, dex="xyz", exchange={"dexes": ["xyz"]})
    days.live(4 * DAY + 21 * HOUR)
    assert ("DepthCollapse", "critical") in days.live(16 * HOUR, 0.42)
    days.live(3 * HOUR, 0.58)
    assert days.severity("DepthCollapse") is None
    if restarts:
        days.restart()
    days.live(HOUR / 2, blind=True)
    assert ("DepthCollapse", "critical") not in days.live(3 * HOUR, 0.36)
    assert days.severity("DepthCollapse") == "info"
    assert ("DepthCollapse", "critical") in days.live(2 * HOUR, 0.15)


def test_swings_within_a_first_weekend_do_not_page_again_but_a_crisis_in_it_does():
    days = Days(1_800, dex="xyz")
    days.live(4 * DAY + 21 * HOUR)
    assert ("DepthCollapse", "critical") in days.live(16 * HOUR, 0.42)
    swing = days.live(3 * HOUR, 0.58) + days.live(3 * HOUR, 0.36)
    assert ("DepthCollapse", "critical") not in swing
    assert days.severity("DepthCollapse") == "info"
    assert ("DepthCollapse", "critical") in days.live(2 * HOUR, 0.15)


@pytest.mark.slow
def test_thin_nights_become_usual():
    days = Days(1_800)
    pages = [days.live(18 * HOUR) + days.live(6 * HOUR, 0.55) for _ in range(5)]
    assert pages[0]
    assert pages[3:] == [[], []]


@pytest.mark.parametrize(
    ("alerts", "adapts"),
    [
        ({"rules": {HIGH: {"threshold": "3%", "severity": "warning", "for": "5m"}}}, True),
        ({"adapt": False}, False),
        ({"rules": {HIGH: {"adapt": False}}}, False),
        ({"rules": {HIGH: {"threshold": "4%"}}}, False),
        ({"rules": {HIGH: {"severity": "critical"}}}, False),
        ({"adapt": False, "rules": {HIGH: {"threshold": "4%", "adapt": True}}}, True),
    ],
)
def test_a_rule_adapts_unless_the_user_has_said_what_is_to_page(alerts, adapts):
    assert AlertSettings.model_validate(alerts).rule(HIGH).adapt is adapts


def test_turning_adapt_off_makes_what_stands_loud():
    days = Days()
    days.live(DAY)
    days.configure(alerts={"adapt": False})
    assert days.live(HOUR) == [(CRITICAL, "critical")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "after", "severity"),
    [
        ({"top_share": 0.7}, {"top_share": 0.7}, "info"),  # true from first sight
        ({}, {"top_share": 0.7}, "critical"),
        ({"top_share": 0.45}, {"top_share": 0.55}, "info"),  # it was nearly there
        ({"coins": 0.2}, {"coins": 0.2, "top_share": 0.7}, "info"),  # $4M does not matter
        ({"top_share": 0.1, "coverage": 0.25}, {"top_share": 0.7}, "info"),  # sampling has just found the account
        ({"top_share": 0.1, "coverage": 0.25}, {"top_share": 0.9, "bids": 10}, "critical"),  # it is a new wall
    ],
)
def test_concentration_is_loud_only_if_it_is_new_and_the_token_matters(before, after, severity):
    days = Days()
    days.live(DAY, **before)
    days.live(HOUR, **after)
    assert days.severity("DominantProvider", "T0") == severity


def test_orders_far_out_on_the_other_side_do_not_excuse_a_new_dominant_provider():
    def with_distant_asks(sample):
        sample.columns["ask.wide_depth"] = 5 * sample.columns["ask.depth"]

    days = Days()
    days.live(DAY)
    days.live(HOUR, top_share=0.7, edit=with_distant_asks)
    assert days.severity("DominantProvider", "T0") == "critical"


def test_one_rule_can_have_a_standing_and_a_loud_token_at_once():
    days = Days()
    days.live(DAY, top_share=0.7)
    days.live(HOUR, top_share=0.7, tokens=2)
    sent = [n for n in days.sent if n.rule == "DominantProvider"]
    assert [(n.severity, n.standing, [a.token for a in n.alerts]) for n in sent] == [
        ("info", True, ["T0"]),
        ("critical", False, ["T1"]),
    ]


def with_a_stale_token(least, most):
    """SaR is then known only to lie in a range."""

    def edit(sample):
        del sample.figures["steady_sar"]
        sample.figures.update({"sar.least": least, "sar.most": most, "raw_sar.least": least, "raw_sar.most": most})

    return edit


def test_a_stale_token_does_not_hide_a_sar_that_has_surely_doubled():
    days = Days(alerts=LEVELS)
    days.usual_sar = 0.06
    days.live(DAY)
    assert days.live(HOUR, edit=with_a_stale_token(0.18, 0.25)) == [(CRITICAL, "critical")]


@pytest.mark.slow
def test_a_stale_token_that_might_have_doubled_sar_neither_pages_nor_quietens():
    days = Days(alerts=LEVELS)
    days.usual_sar = 0.02
    days.live(DAY)
    days.usual_sar = 0.06
    days.live(HOUR)
    days.live(30 * HOUR, edit=with_a_stale_token(0.051, 0.25))
    assert days.severity(CRITICAL) == "critical"

    days = Days(alerts=LEVELS)
    days.live(DAY)
    assert days.live(HOUR, edit=with_a_stale_token(0.12, 0.25)) == []


def test_a_few_tokens_are_taken_to_be_noisy_while_their_noise_is_unknown():
    def without_total_depth(sample):
        del sample.figures["bid.depth"]

    days = Days(alerts=LEVELS)
    days.tokens = days.tokens[:2]
    days.live(DAY, edit=without_total_depth)
    days.usual_sar *= 0.6
    assert days.live(HOUR, 0.6, edit=without_total_depth) == []


def with_a_large_maker(*, known, others):
    """Five tokens with a raw slippage of 10% have a maker with this `known` share, and so much of `others` known."""

    def edit(sample):
        columns = sample.columns
        haircut = reference.haircut([known, *[(1 - known) / 50] * 50])
        columns["bid.raw"] = np.array([0.1 + place / 1e4 for place in range(5)] + [0.01] * 35)
        columns["bid.adjusted"] = columns["bid.raw"] * np.array([1 + haircut] * 5 + [1] * 35)
        columns["bid.hhi"][:5] = known**2 + (1 - known) ** 2 / 50
        columns["coverage"][:5] = known + others
        sar, _, tsar = reference.algorithm_2(columns["bid.adjusted"], columns["stress_notional"], 0.95)
        sample.figures.update(dict.fromkeys(("sar.least", "sar.most", "bid.adjusted.sar"), sar))
        sample.figures.update(dict.fromkeys(("tsar.least", "tsar.most", "bid.adjusted.tsar"), tsar), fund=100)

    return edit


@pytest.mark.slow
@pytest.mark.parametrize("hours_unknown", [2, 30])
def test_finding_a_maker_that_was_always_there_pages_nobody_however_it_raises_sar(hours_unknown):
    days = Days(alerts=LEVELS)
    days.live(hours_unknown * HOUR, edit=with_a_large_maker(known=0.02, others=0.3))
    assert days.live(2 * DAY, edit=with_a_large_maker(known=0.65, others=0.3)) == []


def test_a_maker_that_takes_over_from_known_ones_pages_by_raising_sar():
    days = Days(alerts=LEVELS)
    days.live(30 * HOUR, edit=with_a_large_maker(known=0.02, others=0.9))
    pages = days.live(HOUR, edit=with_a_large_maker(known=0.65, others=0.3))
    assert {(CRITICAL, "critical"), (EXPOSURE, "critical")} <= set(pages)


def with_fund(usd):
    return lambda sample: sample.figures.update({"fund": usd, "tsar.least": 1e6, "tsar.most": 1e6})


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("setting", "severity"), [("hlp", "critical"), ("backstop", "info")])
def test_a_fund_that_falls_pages_but_another_way_of_counting_it_does_not(setting, severity, restarts):
    days = Days(1_800)
    days.live(DAY, edit=with_fund(400e6))
    days.configure(risk={"insurance_fund": setting})
    if restarts:
        days.restart()
    days.live(HOUR, edit=with_fund(1e5))
    assert days.severity(EXPOSURE) == severity


def test_the_first_releases_history_still_says_what_fund_is_usual():
    days = Days(1_800)
    days.live(DAY, edit=with_fund(400e6))
    days.history = [replace(sample, method=Method(*sample.method[:4])) for sample in days.history]
    days.restart()
    days.live(HOUR, edit=with_fund(1e5))
    assert days.severity(EXPOSURE) == "critical"


def test_losing_sight_of_the_token_that_raised_tsar_does_not_quieten_its_page():
    def books(growth, *, is_stale=False):
        worst = [scaled(base, 0.3, name=f"W{number}") for number in range(3)]
        grown = scaled(base, 0.3, growth, name="X")
        return [*others, *worst, without(grown) if is_stale else grown]

    base = token("T")
    others = [scaled(base, 1 - number / 1_000, name=f"T{number}") for number in range(96)]
    watch = Watch(interval=1_800, risk={"insurance_fund": 100})
    watch.see(books(1), 13 * HOUR)
    watch.see(books(4), HOUR)
    told = watch.told(EXPOSURE)
    assert told[-1] == ("critical", "firing")
    watch.see(books(4, is_stale=True), 2 * HOUR)
    assert watch.told(EXPOSURE) == told
