import json
import re
import runpy
from string import Template

import pytest

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support import needs
from tests.support.daemons import QUICK, running, webhook
from tests.support.receiver import receiving
from tests.support.servers import prometheus
from tests.support.virtual_time import until

FOLDER = needs.ROOT / "deploy/grafana"
DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in FOLDER.glob("dashboards/*.json")}
PANELS = [panel for dashboard in DASHBOARDS.values() for panel in dashboard["panels"]]


def test_the_committed_dashboards_are_what_their_source_builds():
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
        assert used <= {variable["name"] for variable in dashboard["templating"]["list"]}


@pytest.mark.realtime
async def test_every_query_returns_data_from_a_real_prometheus(tmp_path):
    async with (
        Exchange(SimMarket.paper(40), clock := Clock()) as exchange,
        receiving() as receiver,
        running(exchange, clock, **QUICK, receivers=[webhook(receiver)]) as daemon,
        prometheus(tmp_path, daemon.url) as server,
    ):
        await until(lambda: server.query('count_over_time(sar_tokens{state="priced"}[1m]) > 2'))
        values = {"instance": daemon.url.removeprefix("http://"), "dex": "main", "side": "bid", "token": "BTC"}
        for panel in PANELS:
            for target in panel["targets"]:
                assert await server.query(Template(target["expr"]).substitute(values)), (panel["title"], target["expr"])
        for variable in (each for each in DASHBOARDS["token"]["templating"]["list"] if each["type"] == "query"):
            selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            found = await server.query(Template(selector).substitute(values))
            assert values[label] in {series["metric"][label] for series in found}
