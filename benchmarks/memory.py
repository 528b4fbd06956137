"""Resident memory with `dexes: all`, over simulated days that follow four weeks of history.

The simulator runs here, and the daemon's intake, monitor and database run in a process of their own. It starts with
its first evaluation recalled for each of the hours before. Then time moves in coarse steps:

- the market moves, makers are polled and every perp is evaluated once in `STEP`;
- in between, the measures over time take in that evaluation again for every minute;
- a full hour's polls of positions, which is all that the daemon ever holds, come just before each day's reading.
"""

import multiprocessing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import DAY, HOUR, MIB
from benchmarks.feeding import Feeder
from benchmarks.watcher import watch

STEP = 3 * HOUR
MAKERS_A_STEP = 100


def run(lengths):
    spawning = multiprocessing.get_context("spawn")
    ours, theirs = spawning.Pipe()
    events = []
    feeder = Feeder.of_every_perp(tap=lambda *event: events.append(event))

    def hand_over():
        for event in events:
            ours.send(event)
        events.clear()
        ours.send(feeder.now)
        return ours.recv()

    with TemporaryDirectory() as folder:
        watcher = spawning.Process(target=watch, args=(theirs, Path(folder), feeder.now), daemon=True)
        watcher.start()
        theirs.close()
        feeder.poll_makers()
        feeder.poll_positions()  # so that the four weeks have every figure
        readings = []
        for _ in range(lengths.days):
            for _ in range(DAY // STEP):
                feeder.skip(STEP)
                feeder.poll_makers(MAKERS_A_STEP)
                hand_over()
            feeder.poll_makers()
            feeder.poll_positions()
            readings.append(hand_over())
        ours.close()
        watcher.join()
    yield "at the end of each day (target 200, and flat)", " ".join(f"{each / MIB:.0f}" for each in readings) + " MiB"
