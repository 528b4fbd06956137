import pytest

from sar_monitor.market import Dex
from tests.alerts.watch import AT_ONCE, Watch
from tests.support.markets import scaled, token, without

CALM, THIN, DARK = [token("A", 0.01)], [token("A", 0.04)], [without(token("A"))]
FIRING, RESOLVED = [("SlippageAtRiskHigh", "firing")], [("SlippageAtRiskHigh", "resolved")]
NO_BLIND = {"rules": {"MonitorBlind": {"enabled": False}}}


def test_an_alert_fires_once_it_has_held_for_a_minute():
    watch = Watch()
    assert watch.see(THIN, 60) == []
    assert watch.see(THIN, 5) == FIRING


def percent(text):
    return round(float(text.removesuffix("%")), 1)


def test_words_that_were_put_off_are_those_of_the_last_evaluation_that_had_an_answer():
    watch = Watch(alerts=AT_ONCE | NO_BLIND)
    for slippage in (0.04, 0.048, 0.044):
        watch.see([token("A", slippage)])
    watch.see(DARK)
    (group,) = watch.engine.worded_groups()
    assert percent(group.alerts[""].annotations["value"]) == 4.4
    assert percent(group.alerts[""].worst.value) == 4.8

    watch.see([token("A", 0.042)])
    assert percent(watch.engine.standing(watch.now)[0].alerts[0].annotations["value"]) == 4.2


def test_a_pending_alert_starts_over_after_one_calm_evaluation():
    watch = Watch()
    assert watch.see(THIN, 60) + watch.see(CALM) + watch.see(THIN, 60) == []


def test_an_alert_keeps_firing_through_a_short_recovery():
    watch = Watch()
    watch.see(THIN, 65)
    assert watch.see(CALM, 300) + watch.see(THIN) + watch.see(CALM, 300) == []
    assert watch.see(CALM) == RESOLVED
    (first,), (last,) = (notification.alerts for notification in watch.sent)
    assert (last.starts_at, last.ends_at) == (first.starts_at, watch.now)


@pytest.mark.slow
def test_time_without_data_counts_towards_neither_firing_nor_resolving():
    watch = Watch(alerts=NO_BLIND)
    assert watch.see(THIN, 30) + watch.see(DARK, 600) + watch.see(THIN, 30) == []
    assert watch.see(THIN) == FIRING
    assert watch.see(CALM, 150) + watch.see(DARK, 600) + watch.see(CALM, 150) == []
    assert watch.see(CALM) == RESOLVED


def test_time_in_a_paused_process_does_not_count_either():
    watch = Watch()
    watch.see(THIN)
    watch.now += 3_600
    assert watch.see(THIN) == []


@pytest.mark.slow
def test_a_firing_alert_is_repeated_every_four_hours():
    watch = Watch(interval="1m", alerts={"adapt": False})
    assert watch.see(THIN, 9 * 3_600) == FIRING * 3
    assert [notification.reason for notification in watch.sent] == ["first", "repeat", "repeat"]


def test_a_rule_may_set_its_own_threshold_severity_and_timing():
    watch = Watch(alerts={"rules": {"SlippageAtRiskHigh": {"threshold": "0.5%", "severity": "info", "for": "0s"}}})
    assert watch.see(CALM) == FIRING
    assert watch.sent[0].labels() == {"alertname": "SlippageAtRiskHigh", "severity": "info", "dex": "main"}


def test_turning_a_rule_off_resolves_it_and_says_why():
    watch = Watch(alerts=AT_ONCE)
    watch.see(THIN)
    watch.monitor.settings = Watch(alerts={"rules": {"SlippageAtRiskHigh": {"enabled": False}}}).monitor.settings
    assert watch.see(THIN) == RESOLVED
    assert "no longer watched" in watch.sent[-1].alerts[0].annotations["summary"]


def test_the_monitor_is_not_blind_while_it_starts_but_is_if_data_never_comes():
    watch = Watch(alerts=AT_ONCE)
    assert watch.see({"main": Dex("main")}, 25) == []
    assert watch.see({"main": Dex("main")}) == [("MonitorBlind", "firing")]
    assert watch.see(CALM) == [("MonitorBlind", "resolved")]


def test_a_dex_with_nothing_left_to_watch_is_not_blind():
    assert Watch(alerts=AT_ONCE).see([], 600) == []


def test_a_critical_sar_alert_mutes_the_warning_until_only_the_warning_is_left():
    watch = Watch()
    assert watch.see([token("A", 0.06)], 120) == [("SlippageAtRiskCritical", "firing")]
    assert watch.see(THIN, 400) == [("SlippageAtRiskCritical", "resolved"), *FIRING][::-1]


def test_a_muted_warning_that_clears_a_little_later_is_never_sent():
    watch = Watch()
    watch.see([token("A", 0.06)], 120)
    assert watch.see(THIN, 20) + watch.see(CALM, 400) == [("SlippageAtRiskCritical", "resolved")]


def test_a_warning_that_was_sent_is_still_resolved_after_a_critical_alert():
    watch = Watch(alerts=AT_ONCE)
    watch.see(THIN)
    watch.see([token("A", 0.06)])
    assert set(watch.see(CALM)) == {*RESOLVED, ("SlippageAtRiskCritical", "resolved")}


def test_a_changed_severity_ends_the_old_alert_and_sends_the_new_but_not_while_blind():
    watch = Watch(alerts=AT_ONCE | NO_BLIND)
    watch.see(THIN)
    rules = NO_BLIND["rules"] | {"SlippageAtRiskHigh": {"severity": "critical"}}
    watch.monitor.settings = Watch(alerts=AT_ONCE | {"rules": rules}).monitor.settings
    assert watch.see(DARK) == []
    assert watch.see(THIN, 60) == RESOLVED + FIRING
    assert [each.severity for each in watch.sent] == ["warning", "warning", "critical"]
    assert "is still true" in watch.sent[1].alerts[0].annotations["summary"]


def test_an_outage_sends_no_reminder_and_old_figures_give_their_age():
    watch = Watch(alerts=AT_ONCE | NO_BLIND, interval="10m")
    watch.see(THIN)
    assert watch.see(DARK, 5 * 3_600) == []
    assert watch.engine.standing(watch.now)[0].alerts[0].annotations["summary"].endswith("; measured 5h ago")
    assert watch.see(THIN) == FIRING
    assert "ago" not in watch.sent[-1].alerts[0].annotations["summary"]


def crowd(*thin):
    pair = token("", bids=[(49.99, 500), (49.98, 500)])
    return [scaled(pair if name in thin else CALM[0], name=name) for name in "ABC"]


def test_a_token_that_fires_and_clears_between_two_updates_is_still_sent():
    watch = Watch(alerts=AT_ONCE, interval="1m")
    for thin, seconds in (("A", 60), ("AB", 300), ("A", 1_800)):
        watch.see(crowd(*thin), seconds)
    states = [[alert.state for alert in each.alerts if alert.token == "B"] for each in watch.sent]
    assert states == [[], ["firing"], ["resolved"]]
    assert watch.sent[1].alerts[1].annotations["value"] == "2.0"
    assert watch.sent[1].alerts[1].annotations["summary"].endswith("; measured 10m ago")


def test_a_token_rule_updates_its_one_notification_at_most_once_a_group_interval():
    watch = Watch(alerts=AT_ONCE, interval="1m")
    assert len(watch.see(crowd("A"))) == 1
    assert watch.see(crowd("A", "B"), 300) + watch.see(crowd("B", "C"), 540) == []
    assert watch.see(crowd("B", "C")) == [("FewProviders", "firing")]
    assert [(a.token, a.state) for a in watch.sent[-1].alerts] == [("B", "firing"), ("C", "firing"), ("A", "resolved")]
    assert watch.see(crowd()) == [("FewProviders", "resolved")]


def test_a_message_has_what_someone_needs_in_order_to_act():
    a, b = (token("", bids=[(49.99, 1e-9), (price, 1e6)], asks=[(50.01, 1)]) for price in (49, 48))
    watch = Watch(alerts=AT_ONCE, risk={"haircut": {"provider_sensitivity": 0, "dominance_sensitivity": 0}})
    watch.see([scaled(a, name="A"), scaled(b, open_interest=1_000, name="B\n@here")])
    assert watch.sent[0].alerts[0].annotations == {
        "summary": "Liquidating a tenth of open interest would cost $200.1k. "
        "Adjusted SaR is 4.00%: the worst 5% of tokens would cost more than that to liquidate "
        "(usual: not yet known; threshold: 3.00%)",
        "usual": "not yet known",
        "side": "bid",
        "value": "4.00%",
        "threshold": "3.00%",
        "tokens": "B\ufffd@here: liquidating $5.00M would cost $200.0k (4.00%)",  # A is not in the tail
        "attribution": "order_count (2)",
        "action": "Review the listed tokens, which cost most to liquidate, and your exposure to each.",
        "runbook_url": "docs/alerts.md#slippageatriskhigh",
    }
