"""From starting the installed command to its first headline, with a full database of the main dex."""

import asyncio
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from benchmarks.common import DAY, HOUR, MINUTE, cpu_of, with_every_default
from benchmarks.feeding import Feeder
from benchmarks.history import repeated, some_moments
from sar_monitor.clock import Clock
from sar_monitor.regime import reduced
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.storage import Database
from sar_monitor.storage.database import FILE_NAME
from tests.support.daemons import installed

DAYS = 30
ROWS_AN_HOUR = HOUR // MINUTE

COPY_FIRST_HOUR = [
    "INSERT INTO samples SELECT id + :rows, dex, time + :seconds, method, figures FROM samples WHERE id <= :hour",
    "INSERT INTO token_samples SELECT sample + :rows, layout, data FROM token_samples WHERE sample <= :hour",
    "INSERT INTO extremes SELECT dex, time + :seconds, method, figures, layout, data"
    " FROM extremes WHERE rowid <= :hour",
]


class Start(NamedTuple):
    """In seconds."""

    listening: float  # which it does once the program is loaded; it then reads its history while the feed connects
    ready: float
    cpu: float  # used by then


def store_history(folder, seconds):
    """A sample and its extremes for every minute up to now. One hour is written, and the rest are copies of it."""
    feeder = Feeder(SimMarket.real())
    feeder.poll_makers()
    moments = some_moments(feeder)
    start = int(time.time()) - seconds
    samples = list(repeated(moments, range(start, start + HOUR, MINUTE)))
    folder.mkdir()
    with closing(Database.open(folder)) as database:
        database.write(samples, extremes=map(reduced, samples))
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.execute("PRAGMA synchronous = OFF")
        for hour in range(1, seconds // HOUR):
            shift = {"rows": hour * ROWS_AN_HOUR, "seconds": hour * HOUR, "hour": ROWS_AN_HOUR}
            with database:
                for statement in COPY_FIRST_HOUR:
                    database.execute(statement, shift)


async def time_a_start(folder):
    async with Exchange(SimMarket.real(), Clock()) as exchange:
        started = time.monotonic()
        async with installed(folder, exchange, exchange=with_every_default(exchange)) as daemon:
            listening = time.monotonic() - started
            await daemon.ready()
            ready = time.monotonic() - started
            cpu = cpu_of(psutil.Process(daemon.process.pid))
            assert (await daemon.metrics())("sar_trend_coverage_ratio") > 0.9, "it has not read the last day"
    return Start(listening, ready, cpu)


def run(lengths):
    with TemporaryDirectory() as name:
        folder = Path(name)
        store_history(folder / "data", DAYS * DAY)
        size = (folder / "data" / FILE_NAME).stat().st_size
        start = asyncio.run(time_a_start(folder))
    yield f"to the first headline, with {DAYS} days in {size / 1e6:.0f} MB (target 10)", f"{start.ready:.1f} s"
    yield "  of which loading the program", f"{start.listening:.1f} s"
    yield "  CPU time until the headline", f"{start.cpu:.1f} s"
