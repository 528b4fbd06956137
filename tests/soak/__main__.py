"""The long forms. docs/internals/faults.md says what each one does."""

import asyncio
import gc
import os
import pickle
import random
import time
from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

import click

from sar_monitor import logs
from sar_monitor.clock import Clock
from tests.soak import faults
from tests.soak.hosts import Process
from tests.soak.kills.story import KILLS_A_STORY, Story, Tally
from tests.soak.month.run import DAY, Month, Plan
from tests.soak.soak import Soak
from tests.support.virtual_time import VirtualTimeLoop

seed_option = click.option("--seed", default=0, show_default=True)


@click.group()
def main():
    """Each form exits with 1 if a promise was broken."""
    logs.configure("error")
    os.environ["no_proxy"] = "*"  # every server is on loopback


def new_folder():
    folder = Path(mkdtemp(prefix="sar-soak-"))
    click.echo(f"working in {folder}")
    return folder


def finish(violations):
    click.echo("\n".join(violations) or "no violation")
    raise SystemExit(bool(violations))


@main.command()
@seed_option
@click.option("--days", default=30.0, show_default=True, help="The incidents alone take about four.")
def month(seed, days):
    """Faults and incidents on stretched time, with every rule judged against the simulator's truth."""
    folder = new_folder()
    gc.set_threshold(50_000)  # the readings are a million objects, which each full collection walks

    async def play():
        return await Month(Plan(days, seed)).run(folder)

    with asyncio.Runner(loop_factory=partial(VirtualTimeLoop, patience=0)) as runner:
        record = runner.run(play())
    (folder / "record.pickle").write_bytes(pickle.dumps(record))  # to look into a violation without another run
    (folder / "diary.txt").write_text("".join(f"hour {hour:.3f}: {what}\n" for hour, what in record.diary))

    readings, verdict = record.readings, record.verdict()
    paces = dict(Counter(reading.pace for reading in readings))
    click.echo(f"{(readings[-1].time - readings[0].time) / DAY:.1f} simulated days; evaluations by pace: {paces}")
    click.echo(f"{record.injected.total()} faults of {len(record.injected)} kinds; peaks: {record.peaks}")
    click.echo(f"{time.process_time():.0f} s of CPU")
    checks = ("pages", "halvings", "PagerDuty", "info", "resolutions", "owed")
    click.echo(" " * 24 + "".join(f"{check:>12}" for check in checks))
    for rule in sorted({rule for rule, _ in verdict.judged}):
        click.echo(f"{rule:24}" + "".join(f"{verdict.judged[rule, check]:12}" for check in checks))
    finish(verdict.violations)


@main.command()
@seed_option
@click.option("--minutes", default=20, show_default=True, help="It also lasts until every fault has come once.")
def real(seed, minutes):
    """One fault after another against a process of its own, in real time."""
    soak = Soak(Clock(), seed, tokens=40)
    asyncio.run(soak.run(Process, new_folder(), faults.ANYWHERE | faults.PROCESS_ONLY, 60 * minutes))
    click.echo(f"{soak.injected.total()} faults of {len(soak.injected)} kinds, {soak.turns} market turns")
    click.echo(f"slowest return of fresh figures: {soak.slowest:.0f} s; peaks: {soak.peaks}")
    finish(soak.violations)


@main.command()
@seed_option
@click.option("--count", default=200, show_default=True, help=f"It is rounded up to a multiple of {KILLS_A_STORY}.")
def kills(seed, count):
    """Kill the installed program as it migrates, fires, changes severity, resolves and delivers."""
    folder, rng, tally = new_folder(), random.Random(seed), Tally()
    for number, _ in enumerate(range(0, count, KILLS_A_STORY)):
        asyncio.run(Story(folder / f"story-{number}", rng, tally).run())
    click.echo(f"{tally.kills.total()} kills; {tally.alerts} alerts fired and ended; {tally.repeats} repeats")
    for (phase, stage), landed in sorted(tally.kills.items()):
        click.echo(f"{landed:4}  {phase}: {stage}")
    finish(tally.violations)


main()
