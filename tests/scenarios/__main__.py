"""`make scenarios`: prints what each case must give beside what was measured, and exits with 1 if a row is broken."""

import gc
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import click

from sar_monitor import logs
from tests.scenarios import simulated
from tests.scenarios.case import FULL, SMALL
from tests.scenarios.cases import CASES
from tests.scenarios.real import SERIES
from tests.scenarios.record import LEAD_IN
from tests.scenarios.recording import Shelf
from tests.support.needs import ROOT

SERIES_FOLDER = ROOT.parent / "shared" / "captures" / "series"


@click.command()
@click.option("--seeds", default="11", show_default=True, help="Separated by commas. Try changes out on seed 1.")
@click.option("--only", multiple=True, metavar="NAME", help="Only the cases with this in their names. Repeatable.")
@click.option("--full", is_flag=True, help=f"{sum(FULL)} tokens, in place of {sum(SMALL)}.")
@click.option("--pages", is_flag=True, help="First list all that the receiver was sent.")
@click.option(
    "--reuse",
    type=click.Path(file_okay=False, path_type=Path),
    help="Judge the samples in this folder as they are. Cases that it lacks are played, and saved there.",
)
def main(seeds, only, full, pages, reuse):
    logs.configure("error")
    gc.set_threshold(100_000)  # frames are many small objects with no cycles
    cases, series, shelf = _chosen(CASES, only), _chosen(SERIES, only), Shelf(reuse)
    if not cases and not series:
        raise click.UsageError("no case has such a name")

    table = []  # where each row's data is from, and the row
    for seed in map(int, seeds.split(",")):
        outcomes = simulated.outcomes(cases, seed, FULL if full else SMALL, shelf)
        for case in cases:
            outcome = outcomes[case.name]
            table += [(f"simulated, seed {seed}", row) for row in simulated.rows(case, outcome)]
            if pages:
                _list(case.name, [each for each in outcome.heard if -LEAD_IN <= each.time <= case.lasts], case.began)
    for each in series:
        if not SERIES_FOLDER.exists():
            click.echo(f"Not played: {each.name}, as there is no ../shared/captures/series", err=True)
            continue
        rows, heard = each.judge(each.steps(SERIES_FOLDER, shelf))
        table += [("real, books assumed", row) for row in rows]
        if pages:
            _list(each.name, heard)

    _print(table)
    broken = sum(not row.holds for _, row in table)
    click.echo(f"{broken} of {len(table)} rows broken, in {time.process_time():.0f} s of CPU")
    sys.exit(1 if broken or not table else 0)


def _chosen(cases, only):
    return [case for case in cases if not only or any(name.lower() in case.name.lower() for name in only)]


def _list(name, heard, began=0.0):
    click.echo(name)
    for each in heard:
        when = datetime.fromtimestamp(began + each.time, UTC)
        click.echo(f"  {when:%a %F %T}  {each.kind:9}  {each.dex} {each}: {each.summary}")


def _print(table):
    lines = [("", "Data", "Case", "Must give", "Measured")]
    lines += [("ok" if row.holds else "BROKEN", data, row.case, row.must, row.measured) for data, row in table]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


if __name__ == "__main__":
    main()
