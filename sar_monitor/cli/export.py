import sys
from contextlib import nullcontext
from itertools import chain
from pathlib import Path

import click

from sar_monitor.cli.common import config_option
from sar_monitor.cli.history import end_option, need_research, open_history, settings_with_history, start_option
from sar_monitor.research import export

FORMATS = ("csv", "jsonl", "parquet")
_ENDINGS = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet", ".pq": "parquet"}
# Endings that promise something else, so that the program which opens them would fail or misread.
_OTHER_FORMATS = {
    *(".xlsx", ".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".tsv", ".json", ".xml", ".html", ".yaml", ".pdf"),
    *(".feather", ".arrow", ".orc", ".avro", ".h5", ".hdf5", ".pkl", ".npy", ".npz", ".db", ".sqlite", ".duckdb"),
    *(".gz", ".zip", ".zst", ".bz2", ".xz", ".lz4", ".7z", ".tar"),
}


@click.command("export")
@config_option
@start_option
@end_option
@click.option("--dex", help="Only this dex.")
@click.option("--tokens", "all_tokens", is_flag=True, help="A row for each token, in place of the headline.")
@click.option("--token", "only", multiple=True, help="The same, for this token alone. May be repeated.")
@click.option("--format", "kind", type=click.Choice(FORMATS), help="By default the output's ending, or else csv.")
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="By default, standard output.")
def command(
    config_path: Path | None,
    start: float,
    end: float,
    dex: str | None,
    all_tokens: bool,
    only: tuple[str, ...],
    kind: str | None,
    output: Path | None,
) -> None:
    """Write stored history as CSV, JSON Lines or Parquet. Unknown figures are empty."""
    kind = _format(kind, output)
    if kind == "parquet":
        need_research("Parquet", "pyarrow")
        if output is None:
            raise click.UsageError("Parquet needs --output")
    by_token = all_tokens or bool(only)
    columns = export.TOKEN_COLUMNS if by_token else export.HEADLINE_COLUMNS
    with open_history(settings_with_history(config_path)) as database:
        samples = database.samples(start, end, dex=dex, tokens=by_token)
        rows = export.token_rows(samples, only) if by_token else export.headline_rows(samples)
        first = next(rows, None)
        if first is None:
            raise click.ClickException("no history matches; check --start, --end, --dex and --token")
        rows = chain([first], rows)
        if output and kind == "parquet":
            export.write_parquet(columns, rows, output)
            return
        write = export.write_csv if kind == "csv" else export.write_jsonl
        with output.open("w", encoding="utf-8", newline="") if output else nullcontext(sys.stdout) as out:
            write(columns, rows, out)


def _format(asked: str | None, output: Path | None) -> str:
    """The format that was asked for, or else the one that the file's ending promises."""
    ending = output.suffix.lower() if output else ""
    is_json_lines = (asked, ending) == ("jsonl", ".json")
    if ending in _OTHER_FORMATS and not is_json_lines:
        raise click.BadParameter(
            f"{ending} files are not written; end the name with .csv (which spreadsheets open), .jsonl or .parquet",
            param_hint="--output",
        )
    return asked or _ENDINGS.get(ending, "csv")
