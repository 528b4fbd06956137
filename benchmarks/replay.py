"""Recording the main dex with every default on, and replaying it with the installed command."""

import asyncio
import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import DAY, MINUTE, with_every_default
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import SAR_MONITOR, running
from tests.support.virtual_time import LoopClock, VirtualTimeLoop

# A child inherits its parent's peak memory, so a fresh interpreter starts the command and reports on it.
RUN_AND_REPORT = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=sys.stderr)
_, _, usage = os.wait4(child.pid, 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


async def record(folder, seconds):
    clock = LoopClock()
    async with Exchange(SimMarket.real(), clock) as exchange:
        storage = {"path": folder, "record": True}
        async with running(exchange, clock, exchange=with_every_default(exchange), storage=storage):
            await asyncio.sleep(seconds)


def with_bytecode(cache):
    """An environment in which the program is already compiled, as pip leaves it, whatever ours says of that."""
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(cache), "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([SAR_MONITOR, "replay", "--help"], env=environment, capture_output=True, check=True)
    return environment


def replay(folder, environment):
    """CPU seconds, and peak MiB."""
    command = [sys.executable, "-c", RUN_AND_REPORT, SAR_MONITOR, "replay", folder]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    counts = re.search(r"(\d+) evaluations, (\d+) with a headline", result.stderr)
    assert counts, result.stderr
    assert int(counts[2]) >= int(counts[1]) - 1, result.stderr  # the first may come before the books
    return map(float, result.stdout.split())


def run(lengths):
    seconds = lengths.minutes * MINUTE
    with TemporaryDirectory() as folder, asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        runner.run(record(Path(folder), seconds))
        recordings = Path(folder, "recordings")
        size = sum(file.stat().st_size for file in recordings.iterdir())
        cpu, peak = replay(recordings, with_bytecode(Path(folder, "bytecode")))
    yield f"{lengths.minutes} minutes of the main dex (target 200)", f"{seconds / cpu:.0f} times real time"
    yield "  peak memory", f"{peak:.0f} MiB"
    yield "  disk a day", f"{size * DAY / seconds / 1e9:.1f} GB"
