"""`make scenarios`: prints each paging budget beside what was measured, and exits with 1 if one is broken."""

import gc
import sys
from pathlib import Path

import click

from sar_monitor import logs
from tests.scenarios import recording
from tests.scenarios.budgets import measure
from tests.scenarios.record import record


@click.command()
@click.option("--seeds", default="3", show_default=True, help="Seeds 0 to 2 were used to choose the defaults.")
@click.option("--days", type=click.IntRange(min=1), default=15, show_default=True, help="Of calm market.")
@click.option(
    "--reuse",
    type=click.Path(file_okay=False, path_type=Path),
    help="Judge the samples in this folder as they are. Seeds that it lacks are played, and saved there.",
)
def main(seeds, days, reuse):
    logs.configure("error")
    gc.set_threshold(100_000)  # frames are many small objects with no cycles
    broken = 0
    for seed in map(int, seeds.split(",")):
        click.echo(f"Seed {seed}, SIMULATED")
        for line in measure(_samples(seed, days, reuse)):
            click.echo(f"  {'ok' if line.holds else 'BROKEN':7}{line.case:30}{line.budget:33}{line.measured}")
            broken += not line.holds
    click.echo(f"Broken budgets: {broken}")
    sys.exit(1 if broken else 0)


def _samples(seed, days, folder):
    if folder and recording.is_saved(folder, seed):
        return recording.load(folder, seed)
    played = record(seed, days)
    if folder:
        recording.save(played, folder, seed)
    return played


if __name__ == "__main__":
    main()
