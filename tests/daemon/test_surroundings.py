"""The installed daemon must page whatever it inherits, whoever reads its log, and whichever signal comes."""

import asyncio
import json
import os
import pty
import signal
import socket
import termios
from contextlib import ExitStack, asynccontextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import QUICK, SAR_MONITOR, free_port, get, process, webhook, write_config
from tests.support.receiver import receiving
from tests.support.virtual_time import until

pytestmark = pytest.mark.realtime

PATIENCE = 20


@asynccontextmanager
async def started(folder, shell="", **options):
    """The daemon on a calm market. `shell` runs first, in the process that then becomes the daemon."""
    market, port = SimMarket.paper(3), free_port()
    alerts = QUICK["alerts"] | {"rules": {"SlippageAtRiskCritical": {"threshold": "20%"}}}
    async with Exchange(market, Clock()) as exchange, receiving() as receiver:
        receivers = [webhook(receiver, rules=["SlippageAtRiskCritical"])]
        settings = QUICK | {"alerts": alerts, "receivers": receivers, "http": {"listen": f"127.0.0.1:{port}"}}
        path = write_config(folder, exchange, **settings)
        command = ("sh", "-c", f'{shell}\nexec "$@"', "sh", SAR_MONITOR, "run", "--config", path)
        async with process(*command, **options) as child:
            yield SimpleNamespace(child=child, market=market, receiver=receiver, port=port, path=path)


async def ready(run):
    async def answers():
        assert run.child.returncode is None
        return (await get(f"http://127.0.0.1:{run.port}/-/ready"))[0] == 200

    async with asyncio.timeout(PATIENCE):
        await until(answers)


async def pages_and_stops(run):
    assert not run.receiver.events
    run.market.set_liquidity(0.001)
    assert await until(lambda: run.receiver.events, within=PATIENCE) == [("SlippageAtRiskCritical", "firing")]
    run.child.terminate()
    async with asyncio.timeout(10):
        assert await run.child.wait() == 0


def logged(text):
    return until(lambda: text in Path("log").read_text(), within=PATIENCE)


@pytest.mark.slow
async def test_a_log_reader_that_has_stopped(tmp_path):
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb"), os.fdopen(writing, "wb"):
        os.set_blocking(writing, False)
        with suppress(BlockingIOError):
            while True:
                os.write(writing, b"x" * 4_096)
        os.set_blocking(writing, True)
        async with started(tmp_path, stdout=writing, stderr=writing) as run:
            await ready(run)
            await pages_and_stops(run)


@pytest.mark.slow
async def test_closed_standard_descriptors(tmp_path):
    async with started(tmp_path, "exec <&- >&- 2>&-") as run:
        await ready(run)
        await pages_and_stops(run)


@pytest.mark.slow
async def test_a_terminal_that_is_paused_and_then_closed(tmp_path):
    window, terminal = pty.openpty()
    termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl-S does
    async with started(tmp_path, stdout=terminal, stderr=terminal) as run:
        os.close(terminal)
        await ready(run)
        os.close(window)
        run.child.send_signal(signal.SIGHUP)
        await pages_and_stops(run)


@pytest.mark.slow
@pytest.mark.parametrize(
    "shell",
    [
        "mkfifo pipe; export NETRC=pipe",
        "export SSLKEYLOGFILE=/nowhere/keys",
        "printf 'machine \\377 \"' > bad; export NETRC=bad PYTHONWARNINGS=error SSL_CERT_FILE=/nowhere",
        "unset HOME NETRC; export LC_ALL=POSIX PYTHONCOERCECLOCALE=0 PYTHONUTF8=0 PYTHONIOENCODING=ascii TZ=:nowhere",
    ],
    ids=["netrc-fifo", "key-log", "bad-files", "bare"],
)
async def test_an_odd_environment(tmp_path, shell):
    async with started(tmp_path, shell) as run:
        await ready(run)
        await pages_and_stops(run)


@pytest.mark.slow
async def test_more_idle_clients_than_there_are_descriptors(tmp_path):
    async with started(tmp_path, "ulimit -n 128") as run:
        await ready(run)
        with ExitStack() as clients:
            for _ in range(200):
                client = clients.enter_context(socket.socket())
                client.setblocking(False)
                client.connect_ex(("127.0.0.1", run.port))
                await asyncio.sleep(0.002)
            await ready(run)
            await pages_and_stops(run)


@pytest.mark.slow
async def test_sighup_from_the_imports_to_the_exit(tmp_path):
    async def keep_hanging_up(child):
        while child.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(child.pid, signal.SIGHUP)
            await asyncio.sleep(0.01)

    async with started(tmp_path) as run:
        daemon = psutil.Process(run.child.pid)
        await until(lambda: any("pydantic_core" in each.path for each in daemon.memory_maps()), every=0.01)
        signals = asyncio.create_task(keep_hanging_up(run.child))
        await ready(run)
        await pages_and_stops(run)
        await signals


@pytest.mark.slow
async def test_the_terminals_stop_signals(tmp_path):
    async with started(tmp_path, process_group=0) as run:
        await ready(run)
        run.child.send_signal(signal.SIGTTOU)
        run.child.send_signal(signal.SIGTSTP)
        await pages_and_stops(run)


@pytest.mark.slow
async def test_reloads_of_a_file_that_is_empty_cut_short_or_never_read_keep_the_receivers(tmp_path):
    async with started(tmp_path, "exec 2>log") as run:
        await ready(run)
        whole = json.loads(run.path.read_text())
        cut = {key: value for key, value in whole.items() if key != "receivers"}
        for text, complaint in [("", "empty, as if half written"), (json.dumps(cut), "has no receivers")]:
            run.path.write_text(text)
            run.child.send_signal(signal.SIGHUP)
            await logged(complaint)
        run.path.unlink()
        os.mkfifo(run.path)
        run.child.send_signal(signal.SIGHUP)
        await pages_and_stops(run)
    assert "settings reloaded" not in Path("log").read_text()
    assert "stopped" in Path("log").read_text()
