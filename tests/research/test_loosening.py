"""Which way calibration moves a threshold, and how far."""

from sar_monitor.research.calibrate import propose
from sar_monitor.research.past import Past
from tests.alerts.samples import HOUR, Days


def proposed_for_no_pages(name, **trouble):
    """The rule that would have slept through half an hour of one token's trouble."""
    days = Days(600)
    days.live(3 * HOUR, deficit=0)
    days.live(HOUR / 2, **{"deficit": 0} | trouble)
    settings = days.monitor.settings
    past, rules = Past(lambda: days.history, settings, 600), {name: settings.alerts.rule(name)}
    records = past.records(rules)
    assert records[name].pages == 1
    return propose(past, rules, records, allowed=0)[name]


def test_a_threshold_in_dollars_is_raised_and_its_rule_is_not_turned_off():
    rule = proposed_for_no_pages("LiquidationExceedsBook", deficit=5e6)
    assert rule.enabled
    assert 5e6 <= rule.threshold < 5.2e6


def test_a_rule_that_fires_under_its_threshold_has_it_lowered():
    rule = proposed_for_no_pages("FewProviders", top_share=0.7)  # an HHI of 0.54, so 1.85 providers
    assert rule.enabled
    assert 1.79 < rule.threshold <= 1.85
