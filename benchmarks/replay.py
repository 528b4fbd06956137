"""Recording the full market, and replaying it with the installed command."""

import asyncio
import gzip
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import SAR_MONITOR, running
from tests.support.virtual_time import LoopClock, VirtualTimeLoop

SECONDS = 300


async def record(folder):
    clock = LoopClock()
    async with (
        Exchange(SimMarket.real(190), clock, drift=True) as exchange,
        running(exchange, clock, exchange={"sampling": {}}, storage={"path": folder, "record": True}),
    ):
        await asyncio.sleep(SECONDS)


def lengthen(source, folder, times):
    """The same minutes again and again, as one run."""
    first, header, rest = gzip.decompress(source.read_bytes()).split(b"\n", 2)
    folder.mkdir()
    for turn in range(times):
        shifted = re.sub(
            rb'(?:^|\n|"time": ?|\t\[)(\d{10})',
            lambda m, turn=turn: m[0][:-10] + b"%d" % (int(m[1]) + turn * SECONDS),
            rest,
        )
        (folder / f"{turn:03}.tsv.gz").write_bytes(gzip.compress(b"\n".join([first, header, shifted]), 3))


def replay(folder):
    """CPU seconds, and peak MiB. A fresh interpreter starts it, because a child inherits its parent's peak."""
    report = "import os, subprocess as s, sys; u = os.wait4(s.Popen(sys.argv[1:], stdout=2).pid, 0)[2]; "
    report += "print(u.ru_utime + u.ru_stime, u.ru_maxrss / 1024)"
    result = subprocess.run(
        [sys.executable, "-c", report, SAR_MONITOR, "replay", folder], capture_output=True, text=True, check=True
    )
    assert re.search(r"(\d+) evaluations, \1 with a headline", result.stderr), result.stderr
    return map(float, result.stdout.split())


def run():
    with TemporaryDirectory() as name, asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        folder = Path(name)
        runner.run(record(folder))
        (source,) = (folder / "recordings").iterdir()
        yield "disk a day, 190 tokens", f"{source.stat().st_size * 86_400 / SECONDS / 1e9:.1f} GB"
        for times in (2, 8):
            lengthen(source, folder / str(times), times)
            seconds, peak = replay(folder / str(times))
            yield (
                f"{times * SECONDS // 60} minutes of 190 tokens (target 100 times)",
                f"{times * SECONDS / seconds:.0f} times real time, {peak:.0f} MiB",
            )
