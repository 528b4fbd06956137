import pytest

from sar_monitor.config import RULE_NAMES
from sar_monitor.market import Fund, Layer
from sar_monitor.rules import RULES
from tests.alerts.watch import AT_ONCE, Watch
from tests.support.markets import calm, scaled, token, without
from tests.support.virtual_time import EPOCH


def held_by(name, *sizes):
    """A token whose bids within the band are one order of each size."""
    return token(name, bids=[(round(49.99 - 0.01 * place, 2), 1_000 * size) for place, size in enumerate(sizes)])


def firing(watch):
    return {(group.rule, token) for group in watch.engine.groups.values() for token in group.firing}


def test_every_rule_in_the_settings_is_defined():
    assert tuple(RULES) == tuple(RULE_NAMES)


@pytest.mark.parametrize(
    ("slippage", "expected"),
    [(0.029, set()), (0.031, {"SlippageAtRiskHigh"}), (0.051, {"SlippageAtRiskHigh", "SlippageAtRiskCritical"})],
)
def test_the_level_rules_fire_at_the_papers_thresholds(slippage, expected):
    watch = Watch(alerts=AT_ONCE)
    watch.see([token("A", slippage)])
    assert {rule for rule, _ in firing(watch)} == expected


@pytest.mark.parametrize(("fund", "fires"), [(Fund(240, EPOCH), True), (Fund(260, EPOCH), False), (None, False)])
def test_tail_exposure_fires_above_twice_a_known_fund(fund, fires):
    sent = Watch(alerts=AT_ONCE).see([*calm(19), token("TAIL", 0.1)], fund=fund)  # 10% of $5,000
    assert sent == [("TailExposureExceedsFund", "firing")] * fires


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [((1, 1, 1), set()), ((1, 1), {"FewProviders"}), ((51, 49), {"FewProviders", "DominantProvider"})],
)
def test_the_concentration_rules_fire_past_their_thresholds_and_not_at_them(sizes, expected):
    watch = Watch(alerts=AT_ONCE)
    watch.see([held_by("A", *sizes), token("B")])
    assert firing(watch) == {(rule, "A") for rule in expected}


def test_stale_tokens_that_could_be_the_tail_neither_fire_nor_resolve_an_alert():
    dark = [*calm(18), without(token("X")), without(token("Y"))]
    watch = Watch(alerts=AT_ONCE)
    assert watch.see(dark, 60) == []
    assert watch.see([*calm(18), token("X", 0.04), token("Y", 0.04)]) == [("SlippageAtRiskHigh", "firing")]
    assert watch.see(dark, 60) == []
    assert watch.engine.unknown["SlippageAtRiskHigh", "main"] == 1


def test_a_stale_token_that_cannot_change_the_answer_holds_nothing_up():
    watch = Watch(alerts=AT_ONCE)
    assert watch.see([*calm(19, 0.04), without(token("X"))]) == [("SlippageAtRiskHigh", "firing")]
    assert watch.see([*calm(19), without(token("X"))]) == [("SlippageAtRiskHigh", "resolved")]


def test_stale_tokens_fire_an_alert_if_even_their_lower_bound_is_over_it():
    watch = Watch(alerts=AT_ONCE)
    thin = [without(token(name, 0.08), Layer.TWO) for name in "XY"]
    assert watch.see([*calm(18), *thin]) == [("SlippageAtRiskHigh", "firing")]
    assert watch.sent[0].alerts[0].annotations["value"].startswith("at least 3.")


def test_a_rough_estimate_from_the_coarsest_layer_alone_pages_nobody():
    rough = without(token("A", 0.032), Layer.RAW, Layer.FOUR, Layer.THREE)
    assert Watch(alerts=AT_ONCE).see([rough], 60) == []


@pytest.mark.parametrize(
    "unknown", [without(held_by("A", 1)), without(held_by("A", 1), Layer.RAW, Layer.FOUR, Layer.THREE)]
)
def test_a_tokens_alerts_hold_while_it_is_stale_and_resolve_when_it_is_delisted(unknown):
    watch = Watch(alerts={"for": "0s"})
    watch.see([held_by("A", 1), *calm(40)])
    assert watch.see([unknown, *calm(40)], 400) == []
    assert watch.see(calm(40)) == [("FewProviders", "resolved"), ("DominantProvider", "resolved")]


def test_small_tokens_can_be_left_out_of_the_concentration_rules():
    watch = Watch(alerts=AT_ONCE | {"rules": {"FewProviders": {"min_open_interest": "1M"}}})
    watch.see([held_by("SMALL", 1, 1), scaled(held_by("LARGE", 1, 1), open_interest=21)])
    assert {token for rule, token in firing(watch) if rule == "FewProviders"} == {"LARGE"}


def test_a_dominant_provider_that_leaves_the_band_empty_is_no_recovery():
    watch = Watch(alerts=AT_ONCE)
    watch.see([held_by("A", 1), *calm(40)])
    assert watch.see([token("A", bids=[]), *calm(40)], 60) == []
