from collections import Counter

import pytest

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid.collect.plan import make_plan, refusals


@pytest.mark.parametrize(
    ("tokens", "raw", "four", "coarse", "trades"),
    [
        (190, 190, 190, 190, 190),
        (220, 119, 220, 220, 220),
        (326, 0, 326, 326, 21),
        (400, 0, 199, 400, 0),
        (600, 0, 1, 499, 0),
    ],
)
def test_layers_are_shed_from_the_finest_to_stay_within_1000_subscriptions(tokens, raw, four, coarse, trades):
    plan = make_plan([f"T{i}" for i in range(tokens)])
    counts = Counter(layer for layers in plan.layers.values() for layer in layers)
    assert (counts["raw"], counts["4"], counts["3"], counts["2"], len(plan.trades)) == (
        raw,
        four,
        coarse,
        coarse,
        trades,
    )
    assert counts.total() + len(plan.trades) + 1 <= 1_000


@pytest.mark.parametrize(
    ("include", "watched", "message"),
    [
        (["btc"], 0, "btc is not listed; did you mean BTC?"),
        (["KPEPE"], 0, "did you mean kPEPE?"),
        (["CL"], 0, "did you mean xyz:CL?"),
        (["XYZ:CL"], 0, "did you mean xyz:CL?"),
        (["para:OIL"], 0, "add para to dexes"),
        ([], 500, "Hyperliquid's limit is 1,000"),
        ([], 0, "no listed token is left"),
    ],
)
def test_what_cannot_be_watched_is_refused_with_a_fix(include, watched, message):
    settings = ExchangeSettings(dexes=["main", "xyz"], include=include)
    (refusal,) = refusals(settings, {"main": ["BTC", "kPEPE"], "xyz": ["xyz:CL"]}, watched)
    assert message in refusal
