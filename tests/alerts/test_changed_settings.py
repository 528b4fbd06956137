"""Settings other than the defaults, and changes of them, which are no change in the market."""

import math

import pytest

from sar_monitor.config import Settings
from sar_monitor.evaluation import method_of
from tests.alerts.samples import DAY, HOUR, Days
from tests.alerts.watch import AT_ONCE, Watch
from tests.support.markets import token

CRITICAL, HIGH = "SlippageAtRiskCritical", "SlippageAtRiskHigh"


def with_haircuts(sample):
    sample.figures.update(dict.fromkeys(("sar.least", "sar.most", "bid.adjusted.sar"), 0.5))


@pytest.mark.parametrize(("was_sampling", "pages"), [(False, []), (True, [(CRITICAL, "critical")])])
def test_haircuts_that_come_from_turning_sampling_on_are_no_news(was_sampling, pages):
    days = Days(1_800, exchange={"sampling": {"enabled": was_sampling}})
    days.usual_sar = 0.02
    days.live(DAY)
    days.configure(exchange={})
    days.restart()
    assert days.live(2 * HOUR, edit=with_haircuts) == pages


@pytest.mark.parametrize(
    ("risk", "matters"), [({}, False), ({"position_cap": True}, True), ({"cascade": {"in_headline": True}}, True)]
)
def test_the_least_number_of_positions_counts_only_where_it_moves_the_headline(risk, matters):
    before, after = (method_of(Settings(risk=risk | more)) for more in ({}, {"min_positions": 1_000}))
    assert before.prices_like(after) is not matters


@pytest.mark.parametrize(("risk", "pages"), [({"beta": 0.2}, True), ({"open_interest": "one_sided"}, False)])
def test_a_surge_is_seen_across_a_reload_unless_open_interest_is_now_counted_differently(risk, pages):
    days = Days(300)
    days.live(HOUR, asks=0.1)
    days.live(HOUR, asks=0.1, coins=1.4)
    days.configure(risk=risk)
    days.restart()
    assert (("OpenInterestSurge", "critical") in days.live(HOUR, asks=0.1, coins=1.8)) is pages


def test_a_page_goes_quiet_after_a_recovery_though_sar_is_always_infinite():
    def infinite(sample):
        del sample.figures["steady_sar"]
        sample.figures.update(dict.fromkeys(("sar.least", "sar.most", "bid.adjusted.sar"), math.inf))

    days = Days(600)
    days.live(6 * HOUR, edit=infinite)
    assert ("CapacityCritical", "critical") in days.live(HOUR, 0.25, edit=infinite)
    assert days.severity(CRITICAL) == "critical"
    days.live(HOUR, edit=infinite)
    assert days.severity(CRITICAL) == "info"


def test_a_critical_rule_that_is_set_to_info_does_not_mute_the_warning():
    watch = Watch(alerts=AT_ONCE | {"rules": {CRITICAL: {"severity": "info"}}})
    watch.see([token("A", 0.1)], 60)
    assert watch.told(HIGH) == [("warning", "firing")]


@pytest.mark.parametrize(
    ("alpha", "words"),
    [(0.975, "the worst 2.5% of tokens would cost more than that"), (1, "the worst token would cost that")],
)
def test_a_page_says_truly_what_alpha_means(alpha, words):
    watch = Watch(alerts=AT_ONCE, risk={"alpha": alpha})
    watch.see([token("A", 0.1)])
    assert words in watch.sent[0].alerts[0].annotations["summary"]


def test_a_token_whose_book_runs_out_without_a_horizon_costs_infinitely_much():
    watch = Watch(alerts=AT_ONCE, risk={"horizon": "none", "tokens": {"A": {"max_slippage": "1%"}}})
    watch.see([token("A", bids=[(49.99, 1)])])
    [alert] = next(each.alerts for each in watch.sent if each.rule == "TokenSlippageHigh")
    assert alert.annotations["value"] == "infinite"
