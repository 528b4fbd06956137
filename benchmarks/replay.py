"""Recording the main dex with every default on, and replaying it with the command."""

import asyncio
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import DAY, MINUTE, with_every_default
from benchmarks.trees import WORKING
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import running
from tests.support.virtual_time import LoopClock

# Any tree runs this, so the names in it must stay.
RECORD = """
import asyncio, pathlib, sys
from benchmarks.replay import record
from tests.support.virtual_time import VirtualTimeLoop
with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
    runner.run(record(pathlib.Path(sys.argv[1]), int(sys.argv[2])))
"""


async def record(folder, seconds):
    clock = LoopClock()
    async with Exchange(SimMarket.real(), clock) as exchange:
        storage = {"path": folder, "record": True}
        async with running(exchange, clock, exchange=with_every_default(exchange), storage=storage):
            await asyncio.sleep(seconds)


def prepare(tree, folder, lengths):
    tree.python("-c", RECORD, folder, lengths.minutes * MINUTE)


def measure(tree, folder, lengths):
    loading = tree.loading("replay", cwd=folder)
    used = tree.sar_monitor("replay", "recordings", cwd=folder)
    counts = re.search(r"(\d+) evaluations, (\d+) with a headline", used.output)
    assert counts, used.output
    assert int(counts[2]) >= int(counts[1]) - 1, used.output  # the first may come before the books
    yield f"{lengths.minutes} minutes of the main dex", f"{used.cpu:.2f} s"
    yield "  without loading the program", f"{used.cpu - loading:.2f} s"
    yield "  times real time (target 200)", f"{lengths.minutes * MINUTE / used.cpu:.0f}"
    yield "  peak memory", f"{used.peak:.0f} MiB"


def run(lengths):
    with TemporaryDirectory() as name:
        folder = Path(name)
        prepare(WORKING, folder, lengths)
        size = sum(file.stat().st_size for file in (folder / "recordings").iterdir())
        yield from measure(WORKING, folder, lengths)
    yield "  disk a day", f"{size * DAY / (lengths.minutes * MINUTE) / 1e9:.1f} GB"
