"""Timing, and how long the benchmarks run."""

import statistics
import time
from typing import NamedTuple

NOW = 1_790_000_000.0
MINUTE, HOUR, DAY = 60, 3_600, 86_400
MIB = 2**20
NAME_WIDTH, MEASURE_WIDTH = 11, 72  # of the printed columns, by which `--against` reads any commit's results


class Lengths(NamedTuple):
    seconds: int = 120  # for which the running daemon is timed
    minutes: int = 20  # that are recorded and replayed
    days: int = 14  # that are simulated to measure memory, after four weeks of history
    history: int = 30  # days that are calibrated on


def cpu_seconds(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def median_cpu(work, runs=15):
    """After one run that is not counted."""
    work()
    return statistics.median(cpu_seconds(work) for _ in range(runs))


def cpu_of(process):
    """The CPU seconds that a `psutil.Process` has used."""
    times = process.cpu_times()
    return times.user + times.system


def with_every_default(exchange):
    """The `exchange` settings that turn sampling on, with the simulator's own leaderboard."""
    return {"sampling": {"leaderboard": exchange.leaderboard_url}}
