"""Real third-party servers, on loopback."""

import json
from contextlib import asynccontextmanager
from subprocess import DEVNULL

from tests.support import needs
from tests.support.daemons import Served, free_port, process
from tests.support.virtual_time import until


class Prometheus(Served):
    async def query(self, expression):
        status, text = await self.get("/api/v1/query", params={"query": expression})
        assert status == 200, text
        return json.loads(text)["data"]["result"]


@asynccontextmanager
async def prometheus(folder, target_url):
    scrape = {"job_name": "sar-monitor", "static_configs": [{"targets": [target_url.removeprefix("http://")]}]}
    (folder / "prometheus.yml").write_text(
        json.dumps({"global": {"scrape_interval": "1s"}, "scrape_configs": [scrape]})
    )
    async with _serving(
        Prometheus(), folder, "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=tsdb"
    ) as server:
        yield server


class Alertmanager(Served):
    async def active(self):
        return json.loads((await self.get("/api/v2/alerts"))[1])


@asynccontextmanager
async def alertmanager(folder, webhook_url=None, config=None):
    """With the whole `config`, or else with one that sends everything to the webhook."""
    route = {"receiver": "hook", "group_by": ["alertname", "dex"], "group_wait": "0s", "group_interval": "1s"}
    config = config or {"route": route, "receivers": [{"name": "hook", "webhook_configs": [{"url": webhook_url}]}]}
    folder.mkdir()
    (folder / "am.yml").write_text(json.dumps(config))
    flags = ["--config.file=am.yml", "--storage.path=state", "--cluster.listen-address="]
    async with _serving(Alertmanager(), folder, "prometheus-alertmanager", *flags) as server:
        yield server


@asynccontextmanager
async def _serving(server, folder, program, *flags):
    address = f"127.0.0.1:{free_port()}"
    server.url = f"http://{address}"
    flags = [*flags, f"--web.listen-address={address}", f"--web.external-url={server.url}"]
    async with process(needs.program(program), *flags, cwd=folder, stderr=DEVNULL):
        await until(lambda: server.answers("/-/ready"))
        yield server
