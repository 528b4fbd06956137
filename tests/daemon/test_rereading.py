import asyncio
import threading

import pytest
from structlog.testing import capture_logs

from sar_monitor import config
from sar_monitor.cli import run
from sar_monitor.clock import Clock
from sar_monitor.daemon import reloading
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import running, settings_for, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until


def test_a_file_that_is_still_growing_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "config.yaml"
    path.write_text("interval: 1")
    monkeypatch.setattr(run.time, "sleep", lambda _: path.write_text("interval: 10s"))
    with pytest.raises(config.SettingsError, match="still being written"):
        run._reread(path)
    assert run._reread(path).interval == 10


@pytest.mark.realtime
async def test_a_read_that_hangs_is_given_up_and_the_next_reload_names_the_receivers_it_removes(monkeypatch):
    monkeypatch.setattr(reloading, "READ_PATIENCE", 0.2)
    mount = threading.Event()
    async with Exchange(SimMarket.paper(3), Clock()) as exchange, receiving() as receiver:
        async with running(exchange, Clock(), receivers=[webhook(receiver, "on-call")]) as handle:
            with capture_logs() as lines:
                handle.daemon._reloader.read = mount.wait
                handle.daemon.reload()
                await until(lambda: not handle.daemon.status.reload_succeeded)

                emptied = config.Settings.model_validate(settings_for(exchange, receivers=[]))
                handle.daemon._reloader.read = lambda: emptied
                handle.daemon.reload()
                await until(lambda: handle.daemon.status.reload_succeeded)
    mount.set()
    assert [line["receivers"] for line in lines if "receivers" in line] == [["on-call"]]


async def test_a_shorter_interval_does_not_wait_for_the_old_one_to_end(clock):
    async with Exchange(SimMarket.paper(1), clock) as exchange, running(exchange, clock, interval="10m") as handle:
        await handle.ready()
        handle.daemon._reloader.read = lambda: config.Settings.model_validate(settings_for(exchange, interval="5s"))
        handle.daemon.reload()
        await asyncio.sleep(22)
        assert handle.daemon.status.evaluations == 1 + 5
