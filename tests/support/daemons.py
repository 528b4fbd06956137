"""The real daemon against a loopback exchange: in this process, or installed and on its own."""

import asyncio
import json
import socket
import sys
from contextlib import asynccontextmanager, suppress
from functools import cached_property
from pathlib import Path

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from sar_monitor.config import Settings
from sar_monitor.daemon import Daemon, Observer
from tests.support.virtual_time import until

SAR_MONITOR = str(Path(sys.executable).with_name("sar-monitor"))
QUICK = {"interval": "200ms", "alerts": {"for": "0s", "keep_firing_for": "0s"}}  # for tests on real time

# A daemon with no past pages nobody by default. With these, a high SaR pages from the first evaluation.
SAR_PAGES = {"rules": {"SlippageAtRiskHigh": {"adapt": False}, "SlippageAtRiskCritical": {"adapt": False}}}
QUICK_PAGES = QUICK | {"alerts": QUICK["alerts"] | SAR_PAGES}


def settings_for(server, **given):
    """Settings that point at a loopback exchange and listen on a free port.

    Sampling is off unless asked for, because it rightly fires the concentration rules on the calm simulated market.
    """
    urls = {"ws_url": server.ws_url, "info_url": server.info_url, "sampling": {"enabled": False}}
    return {"http": {"listen": "127.0.0.1:0"}, **given, "exchange": urls | given.get("exchange", {})}


def webhook(receiver, name="hook", **more):
    return {"name": name, "type": "webhook", "url": receiver.url, **more}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


async def get(url, **options):
    """(status, text), or (None, "") if nothing is listening yet."""
    try:
        async with aiohttp.ClientSession() as http, http.get(url, **options) as reply:
            return reply.status, await reply.text()
    except aiohttp.ClientConnectionError:
        return None, ""


def _parsed(text):
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


class Metrics:
    def __init__(self, text):
        self.text = text

    @cached_property
    def samples(self):
        return _parsed(self.text)

    def all(self, name, **labels):
        """Only this metric's lines are parsed, since a whole market's take a second."""
        lines = [line for line in self.text.split("\n") if line.startswith((f"{name} ", f"{name}{{"))]
        return [sample for sample in _parsed("\n".join(lines)) if labels.items() <= sample.labels.items()]

    def __call__(self, name, **labels):
        """The one matching value, or None."""
        found = self.all(name, **labels)
        assert len(found) <= 1, found
        return found[0].value if found else None


class Served:
    url = None

    async def get(self, path, **options):
        return await get(self.url + path, **options)

    async def metrics(self):
        return Metrics((await self.get("/metrics"))[1])

    async def answers(self, path):
        return self.url and (await self.get(path))[0] == 200

    async def ready(self):
        await until(lambda: self.answers("/-/ready"), every=0.25)

    async def settled(self, condition):
        """The metrics of the first evaluation after `condition(metrics)` holds."""

        async def when(holds):
            return metrics if holds(metrics := await self.metrics()) else None

        count = (await until(lambda: when(condition)))("sar_evaluations_total")
        return await until(lambda: when(lambda metrics: metrics("sar_evaluations_total") > count))


class InProcess(Served, Observer):
    def listening(self, url):
        self.url = url

    @property
    def dex(self):
        return self.daemon.status.report.dexes["main"]


@asynccontextmanager
async def running(server, clock, handle=None, **given):
    handle = handle or InProcess()
    handle.daemon = Daemon(Settings.model_validate(settings_for(server, **given)), clock, handle)
    task = asyncio.create_task(handle.daemon.run())
    try:
        await until(lambda: handle.url or task.done())
        yield handle
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@asynccontextmanager
async def process(*command, **options):
    child = await asyncio.create_subprocess_exec(*map(str, command), **options)
    try:
        yield child
    finally:
        if child.returncode is None:
            child.kill()
        await child.wait()


async def finished(*command, stdin=b"", **options):
    """(exit code, standard output, standard error)."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), asyncio.subprocess.PIPE)
    async with process(*command, **pipes, **options) as child:
        out, err = await child.communicate(stdin)
    return child.returncode, out.decode(), err.decode()


def write_config(folder, server, **given):
    path = folder / "config.yaml"
    path.write_text(json.dumps(settings_for(server, **given)))
    return path


class Installed(Served):
    def logs(self):
        return [json.loads(line) for line in self.log_path.read_text().splitlines(keepends=True) if line.endswith("\n")]


@asynccontextmanager
async def installed(folder, server, **given):
    """`sar-monitor run`, in `folder`."""
    handle = Installed()
    handle.log_path = folder / "log.jsonl"
    command = (SAR_MONITOR, "run", "--config", write_config(folder, server, **given))
    with handle.log_path.open("w") as log:
        async with process(*command, cwd=folder, stderr=log) as handle.process:
            handle.url = await until(lambda: next((x["url"] for x in handle.logs() if x["event"] == "listening"), None))
            yield handle
