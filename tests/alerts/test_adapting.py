"""How loud a true alert is, apart from capacity."""

from dataclasses import replace

import numpy as np
import pytest

from sar_monitor.config import AlertSettings
from sar_monitor.facts import Method
from tests.alerts.samples import DAY, HOUR, Days
from tests.support import reference

CRITICAL, HIGH, COLLAPSE = "SlippageAtRiskCritical", "SlippageAtRiskHigh", "DepthCollapse"
EXPOSURE = "TailExposureExceedsFund"
LEVELS = {"rules": {name: {"enabled": False} for name in ("SlippageJump", "SlippageTrendRising")}}


def test_a_daemon_with_no_past_says_info_and_sends_no_reminders():
    days = Days(300)
    assert days.live(9 * HOUR) == []
    assert [(n.rule, n.severity, n.status) for n in days.sent] == [
        (HIGH, "info", "firing"),
        (CRITICAL, "info", "firing"),
    ]


def test_one_large_tokens_noise_makes_depth_collapse_true_but_not_loud():
    days = Days()
    days.live(DAY, bids=60)
    assert days.live(HOUR, bids=25) == []
    assert days.severity(COLLAPSE) == "info"


def test_what_was_false_for_nearly_all_of_the_past_is_loud_for_a_week():
    days = Days(3_600, alerts=LEVELS)
    days.usual_sar = 0.024
    days.live(DAY)
    days.usual_sar = 0.045
    days.live(6 * DAY)
    assert days.told(HIGH) == [("warning", "firing")]
    days.live(2 * DAY)
    assert days.severity(HIGH) == "info"


def test_a_restart_in_the_calm_sends_nothing():
    days = Days()
    days.live(DAY)
    sent = len(days.sent)
    days.restart()
    days.live(2 * HOUR)
    assert len(days.sent) == sent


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
        ({"coins": 0.2, "top_share": 0.7}, {"coins": 0.2, "top_share": 0.95, "bids": 10}, "critical"),  # anywhere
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


def test_a_stale_token_does_not_hide_a_sar_that_has_surely_passed_its_threshold():
    days = Days(alerts=LEVELS)
    days.usual_sar = 0.02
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
