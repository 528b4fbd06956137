import json
from pathlib import Path

import click

from sar_monitor.cli.common import config_option, is_simulated
from sar_monitor.cli.history import (
    TIME,
    Parsed,
    end_option,
    need_research,
    open_history,
    settings_with_history,
    start_option,
)
from sar_monitor.config import units

CSV = click.Path(exists=True, dir_okay=False, path_type=Path)
DECIMAL_MARKS = {"point": ".", "comma": ","}


@click.command("validate")
@config_option
@start_option
@end_option
@click.option("--dex", help="By default, the first one watched.")
@click.option("--event", type=TIME, help="Add a before-and-after table around this time.")
@click.option("--deficits", type=CSV, help="A CSV with the columns time and deficit.")
@click.option("--liquidations", type=CSV, help="A CSV with time, token, and slippage or price.")
@click.option(
    "--time-column", "time_columns", multiple=True, metavar="HEADING", help="Of the files' times. May be repeated."
)
@click.option("--lead", type=Parsed("duration", units.duration), default="0s", help="Predict this long before each.")
@click.option("--dates", type=click.Choice(["dmy", "mdy"]), help="How to read dates like 01/02/2026.")
@click.option("--decimal", type=click.Choice(list(DECIMAL_MARKS)), help="How to read numbers like 1,234.")
@click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), default="validation.html", show_default=True
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON, and write no files.")
def command(
    config_path: Path | None,
    start: float,
    end: float,
    dex: str | None,
    event: float | None,
    deficits: Path | None,
    liquidations: Path | None,
    time_columns: tuple[str, ...],
    lead: float,
    dates: str | None,
    decimal: str | None,
    output: Path,
    as_json: bool,
) -> None:
    """Apply the paper's empirical tests to stored history. Writes an HTML report, and its figures as JSON."""
    need_research("validate", "statsmodels", "matplotlib", "pandas", "jinja2")
    from sar_monitor.research.spreadsheet import Hints
    from sar_monitor.research.validation import Request, render, run_study

    settings = settings_with_history(config_path)
    first_watched = "main" if settings.exchange.every_dex else settings.exchange.dexes[0]
    request = Request(
        dex=dex or first_watched,
        start=start,
        end=end,
        event=event,
        deficits=deficits,
        liquidations=liquidations,
        lead=lead,
        hints=Hints(dates, DECIMAL_MARKS[decimal] if decimal else None, time_columns),
        simulated=is_simulated(settings.storage.path),
    )
    with open_history(settings) as database:
        study, history = run_study(database, settings, request)
        for note in study["notes"]:
            click.echo(note, err=True)
        for section, why in study["missing"].items():
            click.echo(f"No {section} section: {why}.", err=True)
        text = json.dumps(study, indent=1, allow_nan=False)
        if as_json:
            click.echo(text)
            return
        page, figures = output.with_suffix(".html"), output.with_suffix(".json")
        page.write_text(render(study, history), encoding="utf-8")
        figures.write_text(text + "\n", encoding="utf-8")
    click.echo(f"Wrote {page} and {figures}.")
