import json
import re
import runpy
import subprocess
from string import Template

import pytest

from sar_monitor.cli.demo_setup import PORTFOLIO
from sar_monitor.clock import Clock
from tests.support import needs
from tests.support.daemons import QUICK, webhook
from tests.support.demo import demo_daemon
from tests.support.receiver import receiving
from tests.support.servers import prometheus
from tests.support.virtual_time import until

FOLDER = needs.ROOT / "deploy/grafana"
DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in FOLDER.glob("dashboards/*.json")}
PANELS = [panel for dashboard in DASHBOARDS.values() for panel in dashboard["panels"]]
EVERYTHING_ON = {
    "interval": "1s",
    "exchange": {"sampling": {"enabled": True}},
    "alerts": QUICK["alerts"] | {"rules": {"SlippageAtRiskHigh": {"threshold": "0.01%", "severity": "info"}}},
}
BUILT_IN = {"__rate_interval": "1m"}  # Grafana's own variables


def test_the_committed_dashboards_are_what_their_source_builds(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    assert runpy.run_path(FOLDER / "build.py")["DASHBOARDS"] == DASHBOARDS


def test_every_panel_explains_itself_and_never_shows_missing_data_as_green_or_as_an_old_value():
    for panel in PANELS:
        assert panel["description"].endswith(".")
        assert panel["fieldConfig"]["defaults"]["thresholds"]["steps"][0]["color"] == "text"
        assert panel["type"] == "timeseries" or all(target["instant"] for target in panel["targets"])


def test_every_variable_that_a_query_uses_is_defined():
    for dashboard in DASHBOARDS.values():
        used = {
            name
            for panel in dashboard["panels"]
            for t in panel["targets"]
            for name in re.findall(r"\$(\w+)", t["expr"])
        }
        assert used <= {variable["name"] for variable in dashboard["templating"]["list"]} | BUILT_IN.keys()


@pytest.mark.parametrize("name", ["overview", "token", "portfolio", "health"])
def test_each_keeps_its_uid_and_opens_with_the_answer(name):
    first_row = [panel["title"] for panel in DASHBOARDS[name]["panels"] if panel["gridPos"]["y"] == 0]
    assert first_row == ["Cost of liquidating", "Cost against usual", "Capacity", "Data"]
    assert DASHBOARDS[name]["uid"] == f"sar-{name}"


def test_the_overview_gives_the_answer_then_whether_it_is_usual_then_the_cause():
    panels = sorted(DASHBOARDS["overview"]["panels"], key=lambda each: (each["gridPos"]["y"], each["gridPos"]["x"]))
    titles = [panel["title"] for panel in panels]
    assert titles.index("Cost over time") < titles.index("Costliest tokens") < titles.index("TSaR")
    assert all(panel["gridPos"]["x"] + panel["gridPos"]["w"] <= 24 for panel in PANELS)


@pytest.mark.slow
@pytest.mark.realtime
async def test_every_query_returns_data_from_a_real_prometheus(tmp_path):
    """It scrapes the demo's daemon. Caps are published only on a HIP-3 dex."""
    async with (
        receiving() as receiver,
        demo_daemon(Clock(), tmp_path, **EVERYTHING_ON, receivers=[webhook(receiver)]) as daemon,
        prometheus(tmp_path, daemon.url) as server,
    ):
        await until(lambda: server.query('count_over_time(sar_tokens{state="priced"}[1m]) > 2'))
        await until(lambda: server.query("sar_backstop_usd and on () sar_token_forced_deficit_usd"))
        await until(lambda: server.query('sar_portfolio_exit_cost_usd{book="without_top_provider"}'))
        values = {"dex": "main", "side": "bid", "token": "BTC", "move": "0.05", "portfolio": PORTFOLIO} | BUILT_IN
        values["instance"] = daemon.url.removeprefix("http://")
        empty = []
        for panel in PANELS:
            for target in panel["targets"]:
                dex = "xyz" if "open_interest_cap" in target["expr"] else "main"
                if not await server.query(Template(target["expr"]).substitute(values, dex=dex)):
                    empty.append((panel["title"], target["legendFormat"]))
        assert empty == []

        variables = [each for dashboard in DASHBOARDS.values() for each in dashboard["templating"]["list"]]
        for query in {each["query"] for each in variables if each["type"] == "query"}:
            selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", query).groups()
            found = await server.query(Template(selector).substitute(values))
            assert values[label] in {series["metric"][label] for series in found}


@pytest.mark.parametrize(
    ("sar", "severity", "colour"),
    [
        (0.02, None, "green"),
        (0.08, "info", "text"),
        (0.08, "warning", "orange"),
        (0.08, "critical", "red"),
        (None, "critical", None),
    ],
)
def test_the_level_tile_is_as_loud_as_the_alert(tmp_path, sar, severity, colour):
    (tile,) = (panel for panel in PANELS if panel["title"] == "Against thresholds")
    (mapping,) = tile["fieldConfig"]["defaults"]["mappings"]
    where = 'instance="a", dex="main"'
    series = {
        f'sar_slippage_at_risk_ratio{{{where}, side="bid", basis="adjusted"}}': sar,
        f'sar_alert_side_info{{{where}, side="bid"}}': 1,
        'sar_alert_threshold{instance="a", alertname="SlippageAtRiskHigh"}': 0.03,
    }
    for each in ("info", "warning", "critical"):
        series[f'sar_alerts_firing{{{where}, alertname="SlippageAtRiskHigh", severity="{each}"}}'] = int(
            each == severity
        )
    query = {
        "expr": Template(tile["targets"][0]["expr"]).substitute(instance="a", dex="main"),
        "exp_samples": [
            {"labels": "{}", "value": int(value)}
            for value, look in mapping["options"].items()
            if look["color"] == colour
        ],
    }
    given = [{"series": name, "values": str(value)} for name, value in series.items() if value is not None]
    case = tmp_path / "case.yml"
    case.write_text(json.dumps({"tests": [{"interval": "1m", "input_series": given, "promql_expr_test": [query]}]}))
    result = subprocess.run(
        [needs.program("promtool"), "test", "rules", case], capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
