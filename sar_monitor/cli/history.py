"""What the commands that work on the past share."""

import math
import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from sar_monitor.cli.common import NODE, RECEIVERS, is_simulated, load_settings
from sar_monitor.config import Settings
from sar_monitor.research import ResearchError
from sar_monitor.storage import FILE_NAME, Database, RecordingError, StorageRefused
from sar_monitor.text import parse_time


class Parsed(click.ParamType):  # type: ignore[type-arg]  # generic only in the newest click
    """An option read as settings and the API read it."""

    def __init__(self, name: str, parse: Callable[[str], float]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return value if isinstance(value, float) else self._parse(value)
        except ValueError as problem:
            self.fail(str(problem), param, ctx)


TIME = Parsed("time", parse_time)
start_option = click.option("--start", type=TIME, default=0.0, help="From this time, such as 2026-03-01 (UTC).")
end_option = click.option("--end", type=TIME, default=math.inf, help="Up to this time.")


def need_research(purpose: str, *modules: str) -> None:
    """Stop with advice unless these optional libraries are installed."""
    if not all(map(find_spec, modules)):
        raise click.ClickException(
            f"{purpose} needs the research extra. In a clone of sar_monitor, run: pip install '.[research]'"
        )


@contextmanager
def explained() -> Iterator[None]:
    """Show a problem with the input or the disk as one line, without a traceback. Click handles a closed pipe."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (ResearchError, RecordingError, StorageRefused, sqlite3.Error, OSError) as error:
        raise click.ClickException(str(error)) from None


def settings_with_history(path: Path | None) -> Settings:
    """The settings, with `storage.path` where the history is.

    A relative path is tried from the current folder, as the daemon takes it, and then from the settings file's.
    """
    settings = load_settings(path, without=[RECEIVERS, NODE])
    places = [settings.storage.path]
    if path and (path.parent / places[0]).resolve() != places[0].resolve():
        places.append(path.parent / places[0])
    with explained():
        found = [folder for folder in places if (folder / FILE_NAME).exists()]
    if not found:
        tried = " or ".join(map(str, places))
        raise click.ClickException(
            f"there is no history in {tried}; run the daemon or `replay --history` first, or set storage.path"
        )
    if len(found) > 1:
        click.echo(f"Reading the history in {found[0].resolve()}. There is another in {found[1]}.", err=True)
    return settings.model_copy(update={"storage": settings.storage.model_copy(update={"path": found[0]})})


@contextmanager
def open_history(settings: Settings) -> Iterator[Database]:
    """Read-only, so it is safe beside a running daemon."""
    folder = settings.storage.path
    if is_simulated(folder):
        click.echo("This history is SIMULATED: the demo wrote it.", err=True)
    with explained(), closing(Database.open(folder, read_only=True)) as database:
        yield database


def progress_bar() -> Progress:
    """On standard error, and only on a terminal."""
    console = Console(stderr=True)
    return Progress(
        console=console, transient=True, disable=not console.is_terminal, redirect_stdout=sys.stdout.isatty()
    )
