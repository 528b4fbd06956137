import json
import time
from itertools import chain
from pathlib import Path

import click
from rich.table import Table

from sar_monitor.cli import tables
from sar_monitor.cli.common import config_option
from sar_monitor.cli.history import open_history, settings_with_history
from sar_monitor.clock import rfc3339
from sar_monitor.config import Settings
from sar_monitor.facts import Sample
from sar_monitor.monitor import track
from sar_monitor.regime import USUAL_MEMORY, Limits, memory_of
from sar_monitor.storage import Database
from sar_monitor.text import duration, printable, usd
from sar_monitor.web import limits
from sar_monitor.web.views import Json

OLD_AFTER = 600.0  # a running daemon stores a sample a minute


@click.command("limits")
@config_option
@click.option("--dex", help="Only this dex.")
@click.option("--json", "as_json", is_flag=True, help="Print what /api/v1/limits gives.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the same as CSV.")
def command(config_path: Path | None, dex: str | None, as_json: bool, as_csv: bool) -> None:
    """Print the advice on open interest and leverage, worst first.

    It comes from the daemon's history, whether or not the daemon is running.
    """
    if as_json and as_csv:
        raise click.UsageError("choose one of --json and --csv")
    settings = settings_with_history(config_path)
    if dex and not settings.exchange.watches(dex):
        raise click.BadParameter(f"{dex} is not in exchange.dexes; give the daemon's --config", param_hint="--dex")
    with open_history(settings) as database:
        as_of, of_dexes = _from_history(database, settings, dex)
    if not of_dexes:
        raise click.ClickException(f"the history has nothing of {dex or 'the watched dexes'} yet; let the daemon run")
    if (age := time.time() - as_of) > OLD_AFTER:
        click.echo(f"This history ends {duration(age)} ago. Open interest and caps are of that time.", err=True)

    rows = limits.rows(of_dexes)
    if as_json:
        click.echo(json.dumps({"time": rfc3339(as_of), "limits": rows}, indent=2))
    elif as_csv:
        click.echo(limits.as_csv(rows), nl=False)
    else:
        _print(rows, as_of)


def _from_history(database: Database, settings: Settings, dex: str | None) -> tuple[float, dict[str, Limits]]:
    """Each dex's limits as of the end of history, and when that is. Samples of an outage are passed over."""
    _, end = database.span() or (0.0, 0.0)
    recent = end - memory_of(settings)
    weeks = database.samples(end - USUAL_MEMORY, recent, dex=dex, step=3_600)
    last_seen: dict[str, float] = {}

    def is_sighted(sample: Sample) -> bool:
        if sample.has_headline:
            last_seen[sample.dex] = sample.time
        return sample.has_headline

    trackers = track(settings, filter(is_sighted, chain(weeks, database.samples(recent, end, dex=dex))))
    as_of = max((last_seen[name] for name in trackers), default=end)
    for name in trackers:
        if (earlier := as_of - last_seen[name]) > OLD_AFTER:
            click.echo(f"{printable(name)} was last priced {duration(earlier)} before the other dexes.", err=True)
    return as_of, {name: tracker.limits() for name, tracker in trackers.items()}


def _print(rows: list[Json], as_of: float) -> None:
    out = tables.console()
    out.print(f"Limits as of {rfc3339(as_of)}, worst first", style="bold")
    out.print(_table(rows))
    if any(row["provisional"] for row in rows):
        out.print("* Provisional: it rests on under a day of history.")
    out.print("The advice is ours, not the paper's, and cautious: real caps are far higher.")


def _table(rows: list[Json]) -> Table:
    def dollars(amount: float | None) -> str:
        return "-" if amount is None else usd(amount)

    def times(leverage: float | None) -> str:
        return "-" if leverage is None else f"{leverage:g}x"

    result = tables.table("Token", "Open\ninterest", "Cap", "Advised", "Max\nleverage", "Advised")
    result.add_column("Why")
    for row in rows:
        result.add_row(
            printable(row["token"]) + ("*" if row["provisional"] else ""),
            dollars(row["open_interest_usd"]),
            dollars(row["open_interest_cap_usd"]),
            dollars(row["advised_open_interest_usd"]),
            times(row["max_leverage"]),
            times(row["advised_leverage"]),
            row["why"],
        )
    return result
