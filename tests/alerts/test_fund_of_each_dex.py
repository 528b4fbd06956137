from dataclasses import replace

import pytest

from sar_monitor.config import Settings, doubts_about
from sar_monitor.facts import figures
from sar_monitor.market import Fund
from tests.alerts.watch import Watch
from tests.support.markets import calm, market, token
from tests.support.virtual_time import EPOCH


def two_dexes(funds):
    return Watch(risk={"insurance_fund": funds}, exchange={"dexes": ["main", "xyz"], "stale_after": "1d"})


def state():
    xyz = replace(market(token("xyz:A"))["main"], name="xyz")
    return market(*calm(3), fund=Fund(700, EPOCH)) | {"xyz": xyz}


@pytest.mark.parametrize(
    ("funds", "usd", "stored"),
    [
        ({"main": "hlp", "xyz": "5M"}, [700, 5e6], ["hlp", "5000000.0"]),
        ({"xyz": "5M"}, [700, 5e6], ["hlp", "5000000.0"]),
        ("5M", [5e6, 5e6], ["5000000.0", "5000000.0"]),
    ],
)
def test_each_dex_has_its_fund_and_stores_only_that(funds, usd, stored):
    watch = two_dexes(funds)
    watch.see(state())
    assert [dex.fund for dex in watch.step.report.dexes.values()] == usd
    assert [sample.method.fund for sample in watch.history] == stored


@pytest.mark.slow
def test_only_the_dex_whose_fund_changed_forgets_what_is_usual():
    watch = two_dexes({"main": "1M", "xyz": "5M"})
    watch.see(state(), 60)
    began = watch.step.regimes["main"].usual.first_seen[figures.TSAR_OVER_FUND]
    watch.configure(risk={"insurance_fund": {"main": "1M", "xyz": "9M"}})
    watch.see(state(), 2_400)
    first_seen = {dex: each.usual.first_seen[figures.TSAR_OVER_FUND] for dex, each in watch.step.regimes.items()}
    assert first_seen["main"] == began < first_seen["xyz"]


@pytest.mark.parametrize("funds", [{"xzy": "5M"}, {"xyz": 5}, {"xyz": "hlp"}])
def test_a_fund_that_is_surely_a_slip_is_doubted(funds):
    settings = Settings(risk={"insurance_fund": funds}, exchange={"dexes": ["main", "xyz"]})
    assert [doubt.key for doubt in doubts_about(settings, EPOCH)] == [f"risk.insurance_fund.{next(iter(funds))}"]
