import pytest
from pydantic import ValidationError

from sar_monitor.config import AlertSettings
from tests.alerts.samples import HOUR, Days

CRITICAL, DOMINANT = "SlippageAtRiskCritical", "DominantProvider"


def silence(days, seconds, **more):
    days.configure(alerts={"silences": [{"until": str(days.now + seconds), "reason": "planned", **more}]})


@pytest.fixture
def days():
    days = Days(300)
    days.live(3 * HOUR)
    days.sent.clear()
    return days


def test_a_silence_resolves_nothing_ends_by_itself_and_then_sends_what_is_still_true(days):
    silence(days, HOUR)
    days.live(HOUR - 300, 0.25)
    assert (days.sent, days.severity(CRITICAL)) == ([], "critical")
    assert [each.severity for each in days.engine.standing(days.now) if each.rule == CRITICAL] == ["info"]
    days.restart()
    assert days.live(300, 0.25) == [("CapacityCritical", "critical")]


def test_what_came_and_went_inside_a_silence_is_never_sent(days):
    silence(days, 3 * HOUR)
    days.live(HOUR, 0.25)
    days.live(4 * HOUR)
    assert days.sent == []


def test_a_silence_holds_back_reminders_but_not_the_end_of_a_page(days):
    days.live(HOUR, top_share=0.8)
    silence(days, 9 * HOUR)
    days.live(5 * HOUR, top_share=0.8)
    assert [each.status for each in days.sent if each.rule == DOMINANT] == ["firing"]
    days.live(HOUR)
    assert [each.status for each in days.sent if each.rule == DOMINANT] == ["firing", "resolved"]


def test_a_page_that_turns_standing_within_a_silence_ends(days):
    days.live(HOUR, 0.25)
    silence(days, 9 * HOUR)
    days.live(HOUR)
    assert days.told(CRITICAL)[-1] == days.told("CapacityCritical")[-1] == ("critical", "resolved")


def test_a_capacity_alert_that_was_silenced_before_it_paged_covers_nothing(days):
    silence(days, HOUR, rules=["CapacityCritical", "CapacityLow"])
    assert (CRITICAL, "critical") in days.live(900, 0.3)


def test_silencing_a_capacity_page_does_not_let_the_alerts_under_it_page(days):
    days.live(900, 0.3)
    silence(days, 9 * HOUR, rules=["CapacityCritical"])
    assert days.live(8 * HOUR, 0.1) == []


@pytest.mark.parametrize(
    ("narrowed", "heard"),
    [
        ({"tokens": ["T0"]}, ["T1"]),
        ({"rules": [DOMINANT]}, []),
        ({"rules": ["FewProviders"]}, ["T0", "T1"]),
        ({"dexes": ["xyz"]}, ["T0", "T1"]),
        ({"from": "2030-01-01"}, ["T0", "T1"]),
    ],
)
def test_a_silence_covers_only_what_it_names(days, narrowed, heard):
    silence(days, 10**9, **narrowed)
    days.live(HOUR, top_share=0.8, tokens=2)
    assert [alert.token for each in days.sent if each.rule == DOMINANT for alert in each.alerts] == heard


def test_new_labels_end_the_alert_under_its_old_ones(days):
    days.configure(alerts={"labels": {"env": "prod"}})
    days.live(300)
    found = [(each.status, each.labels().get("env")) for each in days.sent if each.rule == CRITICAL]
    assert found == [("resolved", None), ("firing", "prod")]


@pytest.mark.parametrize(
    ("alerts", "problem"),
    [
        ({"labels": {"severity": "x"}}, "has this label already"),
        ({"labels": {"my-team": "x"}}, "not a label's name"),
        ({"silences": [{"until": "tomorrow", "reason": "x"}]}, "not a time"),
        ({"silences": [{"until": "2027-01-01", "from": "2027-01-02", "reason": "x"}]}, "ends before it starts"),
        ({"silences": [{"until": "2027-01-01", "reason": "x", "rules": "DepthColapse"}]}, "mean DepthCollapse"),
        ({"rules": {"DepthCollapse": {"exclude": ["BTC"]}}}, "Extra inputs"),
    ],
)
def test_what_cannot_work_is_refused(alerts, problem):
    with pytest.raises(ValidationError, match=problem):
        AlertSettings.model_validate(alerts)
