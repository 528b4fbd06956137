"""Each of the demo's scenarios, whole, in virtual time."""

import re

import pytest

from sar_monitor.cli.demo import play
from sar_monitor.config import HttpSettings
from tests.support.length import length

PAGE = re.compile(r"(FIRING|RESOLVED) (\w+) \((critical|warning)\)")


@pytest.fixture
def demo(clock, capsys, tmp_path):
    async def lines_of(scenario, tokens=50):
        start, tokens = clock.now(), length(short=20, full=tokens)
        await play(clock, HttpSettings(listen="127.0.0.1:0"), tmp_path, once=True, scenario=scenario, tokens=tokens)
        lines = capsys.readouterr().out.splitlines()
        lines = [line for line in lines if line[1:2] == ":"]  # the narrator's, and not the log's
        assert "SIMULATED" in lines[0]
        assert next(line for line in lines if " SaR " in line) < "0:10"
        assert 100 < clock.now() - start < 140
        return lines

    return lines_of


def pages(lines):
    """The status, rule and severity of each notification above `info`."""
    return [found.groups() for found in map(PAGE.search, lines) if found]


@pytest.mark.slow
async def test_calm_is_true_but_wakes_nobody(demo):
    lines = await demo("calm")
    assert pages(lines) == []
    assert any("FIRING SlippageAtRiskCritical (info)" in line for line in lines)


@pytest.mark.slow
async def test_the_cascade_pages_and_recovers(demo):
    sent = pages(await demo("cascade", tokens=178))
    statuses = [status for status, *what in sent if what == ["SlippageAtRiskCritical", "critical"]]
    assert statuses == [
        "FIRING",
        "RESOLVED",
    ]
    assert ("FIRING", "DepthCollapse", "critical") in sent


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["squeeze", "wall"])
async def test_an_incident_on_one_token_pages_by_its_name(demo, scenario):
    lines = await demo(scenario)
    token = re.search(r"(\S+) open interest \$", "\n".join(line for line in lines if " SaR " in line))[1]
    assert any("FIRING OpenInterestSurge (critical)" in line and token in line for line in lines)


@pytest.mark.slow
async def test_the_whale_pages_before_it_is_liquidated_and_resolves_after(demo):
    lines = await demo("whale")
    before_the_fall = lines[: next(place for place, line in enumerate(lines) if "The price slips" in line)]
    assert any("FIRING LiquidationExceedsBook (critical)" in line and "ETH" in line for line in before_the_fall)
    assert ("RESOLVED", "LiquidationExceedsBook", "critical") in pages(lines)


@pytest.mark.slow
async def test_an_outage_looks_like_neither_a_crisis_nor_a_recovery(demo):
    lines = await demo("outage")
    assert pages(lines) == [("FIRING", "MonitorBlind", "critical"), ("RESOLVED", "MonitorBlind", "critical")]
    assert not any("RESOLVED SlippageAtRiskCritical" in line for line in lines)
