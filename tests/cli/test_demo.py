"""Each of the demo's scenarios, whole, in virtual time."""

import asyncio
import json
import re
import shlex

import pytest

from sar_monitor.cli.demo import play
from sar_monitor.cli.demo_setup import Setup
from sar_monitor.clock import Clock
from sar_monitor.config import HttpSettings, Settings
from sar_monitor.text import parse_time
from tests.notify.test_incidents import pager
from tests.support.daemons import SAR_MONITOR, finished
from tests.support.length import length
from tests.support.receiver import receiving
from tests.support.services import PagerDuty
from tests.support.virtual_time import LoopClock, until

PAGE = re.compile(r"(FIRING|RESOLVED) (\w+) \((critical|warning)\)")


@pytest.fixture
def demo(clock, capsys, tmp_path):
    async def lines_of(scenario, tokens=50, clock=clock, setup=None):
        start, tokens = clock.now(), length(short=20, full=tokens)
        http = HttpSettings(listen="127.0.0.1:0")
        await play(clock, http, tmp_path, once=True, scenario=scenario, tokens=tokens, setup=setup)
        lines = capsys.readouterr().out.splitlines()
        lines = [line for line in lines if line[1:2] == ":"]  # the narrator's, and not the log's
        assert "SIMULATED" in lines[0]
        assert next(line for line in lines if " SaR " in line) < "0:10"
        assert 100 < clock.now() - start < 150
        return lines

    return lines_of


def pages(lines):
    """The status, rule and severity of each notification above `info`."""
    return [found.groups() for found in map(PAGE.search, lines) if found]


@pytest.mark.slow
@pytest.mark.parametrize("start", ["2026-09-23T14:30", "2026-09-25T20:59", "2026-09-27T08:00", "2026-09-28T00:59"])
async def test_calm_is_true_but_wakes_nobody_at_any_hour(demo, start):
    """The stock session, the minute before the weekend, its depth, and the minute before its end."""
    lines = await demo("calm", clock=LoopClock(parse_time(start)))
    capacities = [float(re.search(r"capacity +([\d.]+)%", line)[1]) for line in lines if " ESaR " in line]
    assert 85 <= min(capacities) <= max(capacities) <= 115
    assert pages(lines) == []
    assert any("FIRING SlippageAtRiskCritical (info):" in line for line in lines)


@pytest.mark.slow
async def test_the_cascade_pages_once_for_the_market_and_once_for_the_vault_and_recovers(demo):
    async with receiving(PagerDuty()) as server:
        setup = Setup(receivers=Settings(receivers=[pager(server, name="pager")]).receivers)
        lines = await demo("cascade", tokens=178, setup=setup)
    triggered, resolved = (
        [event["dedup_key"].split("/")[1] for event in server.payloads if event["event_action"] == action]
        for action in ("trigger", "resolve")
    )
    assert sorted(triggered) == ["CapacityCritical", "PortfolioExitCostHigh"]
    assert any("PortfolioExitCostHigh (critical) for the portfolio demo-vault, PAGES:" in line for line in lines)
    assert sorted(resolved) == sorted(triggered)

    assert [PAGE.search(line)[2] for line in lines if ", PAGES:" in line] == triggered
    assert ("RESOLVED", "CapacityCritical", "critical") in pages(lines)
    for rule in ("DepthCollapse", "SlippageAtRiskCritical"):
        assert any(f"FIRING {rule} (critical), covered by CapacityCritical" in line for line in lines)
    assert any("STILL TRUE, BUT QUIETER SlippageAtRiskCritical (critical)" in line for line in lines)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["squeeze", "wall"])
async def test_an_incident_on_one_token_pages_by_its_name(demo, scenario):
    lines = await demo(scenario)
    token = re.search(r"(\S+) open interest \$", "\n".join(line for line in lines if " SaR " in line))[1]
    assert any("FIRING OpenInterestSurge (critical)" in line and token in line for line in lines)
    assert any("BackstopExceedsBook (critical), PAGES" in line and token in line for line in lines)


@pytest.mark.slow
async def test_the_whale_pages_before_it_is_liquidated_and_resolves_after(demo):
    lines = await demo("whale")
    before_the_fall = lines[: next(place for place, line in enumerate(lines) if "It is liquidated" in line)]
    assert any("FIRING LiquidationExceedsBook (critical)" in line and "ETH" in line for line in before_the_fall)
    assert any("IT HAPPENED LiquidationExceedsBook (critical)" in line for line in lines)
    assert any("BackstopExceedsBook (critical), PAGES" in line and "ETH" in line for line in lines)


@pytest.mark.slow
async def test_an_outage_looks_like_neither_a_crisis_nor_a_recovery(demo):
    lines = await demo("outage")
    of_main = [line for line in lines if ") on xyz" not in line]
    assert pages(of_main) == [("FIRING", "MonitorBlind", "critical"), ("RESOLVED", "MonitorBlind", "critical")]
    assert {rule for _, rule, _ in pages(lines)} == {"MonitorBlind"}
    assert not any("RESOLVED SlippageAtRiskCritical" in line for line in lines)


@pytest.mark.slow
@pytest.mark.realtime
async def test_the_command_that_it_prints_prices_the_vault_while_it_runs(capsys, tmp_path):
    http = HttpSettings(listen="127.0.0.1:0")
    playing = asyncio.create_task(play(Clock(), http, tmp_path, once=True, scenario="calm", tokens=20))

    def printed():
        return re.search(r"sar-monitor (exit-cost .* --config .*)", capsys.readouterr().out)

    try:
        code, out, errors = await finished(SAR_MONITOR, *shlex.split((await until(printed))[1]), "--json")
    finally:
        playing.cancel()
        await asyncio.wait([playing])
    assert code == 0, errors
    priced = json.loads(out)
    assert {each["dex"] for each in priced["positions"] if each["exit_cost_usd"]} == {"main", "xyz"}
