from dataclasses import replace
from itertools import count

import pytest

from sar_monitor.alerts import cover, loudness
from sar_monitor.hyperliquid.collect import rest
from sar_monitor.rules import RULES
from sar_monitor.simulator import SimMarket
from sar_monitor.simulator.scenarios import Squeeze, SuddenCascade
from tests.soak import faults
from tests.soak.month import truth
from tests.soak.month.incidents import LIMITED_TOKEN, Drought, SecondFall
from tests.soak.month.run import DAY, HOUR, Month, Plan
from tests.soak.month.stretch import CALM

SOME_FAULTS = {name: Plan().faults[name] for name in ("a lagging feed", "bad contexts", "a stop and a start")}


@pytest.mark.slow
async def test_half_a_day_of_incidents_and_faults_has_no_wrong_page(tmp_path):
    plan = Plan(
        days=0.45,
        tokens=20,
        incidents=(SuddenCascade, Squeeze),
        faults=SOME_FAULTS,
        fault_gap=200,
        longest_fault=30,
        real_for=100,
        incident_pace=CALM,
        first_calm=4 * HOUR,
    )
    record = await Month(plan).run(tmp_path)
    verdict = record.verdict()
    assert verdict.violations == []
    assert record.remembered > 0.95 * plan.days * DAY  # so the rules have lived in the calendar's time
    assert record.injected.keys() == SOME_FAULTS.keys()
    assert [verdict.judged[rule, "PagerDuty"] for rule in ("CapacityCritical", "DepthCollapse")] == [1, 0]
    assert verdict.judged["BackstopExceedsBook", "pages"] == 1
    for rule in ("CapacityCritical", "SlippageAtRiskCritical", "DepthCollapse", "OpenInterestSurge"):
        assert verdict.judged[rule, "pages"]
    for rule in (
        "CapacityCritical",
        "SlippageAtRiskCritical",
        "DepthCollapse",
    ):  # a squeeze is only a few stretched steps long
        assert verdict.judged[rule, "owed"]


@pytest.mark.slow
async def test_the_oracle_catches_a_broken_monitor(tmp_path, monkeypatch):
    def break_rule(name, judge):
        monkeypatch.setitem(RULES, name, replace(RULES[name], judge=judge))

    evaluations = count()
    break_rule("TokenSlippageHigh", lambda *_: {LIMITED_TOKEN: False})
    break_rule("CapacityCritical", lambda facts, _: {"": facts.regime.capacity is not None})
    break_rule("MonitorBlind", lambda *_: {"": True})
    break_rule("SlippageAtRiskCritical", lambda *_: {"": next(evaluations) < 25})
    plan = Plan(days=0.2, tokens=6, incidents=(Drought,), faults={}, real_for=100, incident_pace=CALM, first_calm=HOUR)
    record = await Month(plan).run(tmp_path)
    assert {violation.partition(" at hour")[0] for violation in record.verdict().violations} >= {
        f"lost page: TokenSlippageHigh {LIMITED_TOKEN}",
        "false page: MonitorBlind",
        "false page: CapacityCritical",
        "wrongly resolved: SlippageAtRiskCritical",
        "lost alert: SlippageAtRiskCritical",
    }


@pytest.mark.slow
async def test_the_oracle_catches_a_pager_that_is_wrong_about_capacity(tmp_path, monkeypatch):
    monkeypatch.setitem(RULES, "CapacityLow", replace(RULES["CapacityLow"], judge=lambda *_: {"": False}))
    monkeypatch.setattr(loudness, "TWICE", 100)
    monkeypatch.setattr(cover, "COVERED_RULES", ())
    plan = Plan(days=0, tokens=6, incidents=(SecondFall,), faults={}, real_for=100, first_calm=3 * HOUR)
    record = await Month(plan).run(tmp_path)
    assert {violation.partition(" at hour")[0] for violation in record.verdict().violations} >= {
        "lost page: CapacityLow",
        "lost halving: CapacityCritical",
        "a second page for one event: DepthCollapse",
        "not marked as covered: DepthCollapse",
    }


@pytest.mark.slow
async def test_the_soak_catches_a_daemon_that_asks_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(rest, "_LIGHT", {"openOrders"})  # which really weighs ten times as much
    record = await Month(Plan(days=0, tokens=6, incidents=(), faults={}, first_calm=0)).run(tmp_path)
    assert record.verdict().violations[0].startswith("broken limit: REST weight")


def test_every_harmless_fault_is_one_that_is_injected():
    assert Plan().faults.keys() >= faults.HARMLESS


@pytest.mark.parametrize("side", ["bid", "ask"])
def test_the_quick_walk_agrees_with_the_simulators_plain_one(side):
    market = SimMarket.real(12)
    market.set_liquidity(0.25)
    for name, token in market.tokens.items():
        quick, plain = truth.measure_side(token, side), market.truth(name, side)
        assert (quick.slippage, quick.depth, quick.providers, quick.top_share) == pytest.approx(
            (plain.slippage, plain.depth, plain.effective_providers, plain.top_share)
        )
