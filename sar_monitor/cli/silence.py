"""`sar-monitor silence`. It talks to the daemon only through a file in the data folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from pydantic import ValidationError

from sar_monitor.cli.common import NODE, RECEIVERS, config_option, load_settings
from sar_monitor.clock import Clock, rfc3339
from sar_monitor.config import Settings, Silence, units
from sar_monitor.config.doubts import silences as doubts
from sar_monitor.storage import SilenceFile, SilenceFileError, is_in_use
from sar_monitor.text import closest, duration, printable

_OPTIONS = {"reason": "--reason", "rules": "--rule", "dexes": "--dex", "tokens": "--token", "until": "--for"}
_IN_SETTINGS = "settings"  # stands in the place of an id


def _length(_: click.Context, __: click.Parameter, text: str) -> float:
    try:
        seconds = units.duration(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    if seconds <= 0:
        raise click.BadParameter("it would end at once; write it like 30m or 2h")
    return seconds


@click.group("silence")
def command() -> None:
    """Hold notifications back for a while. A running daemon follows within 5 seconds.

    Give the daemon's own --config. If its storage.path is relative, run this from the daemon's working directory.
    """


@command.command()
@config_option
@click.option("--for", "length", required=True, metavar="DURATION", callback=_length, help="Such as 30m or 2h.")
@click.option("--reason", required=True, help="Why. The status page shows it.")
@click.option("--rule", "rules", multiple=True, metavar="RULE", help="Only this rule. May be repeated.")
@click.option("--dex", "dexes", multiple=True, metavar="DEX", help="Only this dex. May be repeated.")
@click.option(
    "--token", "tokens", multiple=True, metavar="TOKEN", help="Only this token's own alerts. May be repeated."
)
def add(config_path: Path | None, length: float, reason: str, **narrowed: tuple[str, ...]) -> None:
    """Start a silence, and print its id. With no --rule, --dex or --token, it covers every alert."""
    wall = Clock().wall()
    silence = _validated({"until": rfc3339(wall + length), "reason": reason, **narrowed})
    with _opened(config_path) as (settings, file):
        click.echo(file.add(silence, wall))
        click.echo(f"Silenced {_scope(silence)} for {duration(length)}, until {_moment(silence.until)}.", err=True)
        for doubt in doubts.about("", silence, settings, wall):
            click.echo(printable(f"warning: {doubt.effect}; {doubt.fix}"), err=True)


@command.command("list")
@config_option
def list_(config_path: Path | None) -> None:
    """Show the silences that have not ended, with those in the settings."""
    wall = Clock().wall()
    with _opened(config_path) as (settings, file):
        silences = [*file.read().items(), *((_IN_SETTINGS, each) for each in settings.alerts.silences)]
        lines = [_line(name, silence, wall) for name, silence in silences if silence.until > wall]
        click.echo("\n".join(lines) or "No silences.")


@command.command()
@config_option
@click.argument("name", metavar="ID")
def expire(config_path: Path | None, name: str) -> None:
    """End a silence now. What it held back, and is still true, is sent."""
    wall = Clock().wall()
    if name == _IN_SETTINGS:
        raise click.ClickException("that silence is in the settings file; remove it there, and send the daemon SIGHUP")
    with _opened(config_path) as (_, file):
        current = {each: silence for each, silence in file.read().items() if silence.until > wall}
        if name not in current:
            guess = closest(name, current)
            hint = f"did you mean {guess}?" if guess else "see sar-monitor silence list"
            raise click.ClickException(printable(f"there is no silence {name}, or it has ended; {hint}"))
        file.expire(name, wall)
        click.echo(f"Ended the silence of {_scope(current[name])}.")


@contextmanager
def _opened(config_path: Path | None) -> Iterator[tuple[Settings, SilenceFile]]:
    settings = load_settings(config_path, without=[RECEIVERS, NODE])
    folder = settings.storage.path.absolute()
    if not is_in_use(folder):
        fix = "if one is running, give its --config, and run this from its working directory"
        click.echo(f"warning: no daemon is using {folder}; {fix}", err=True)
    try:
        yield settings, SilenceFile(folder)
    except SilenceFileError as error:
        raise click.ClickException(str(error)) from None


def _validated(keys: dict[str, object]) -> Silence:
    try:
        return Silence.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        is_empty = first["type"] in ("missing", "string_too_short")
        problem = "it is empty" if is_empty else first["msg"].removeprefix("Value error, ")
        raise click.BadParameter(problem, param_hint=_OPTIONS[str(first["loc"][0])]) from None


def _line(name: str, silence: Silence, wall: float) -> str:
    when = f"until {_moment(silence.until)} ({duration(silence.until - wall)} left)"
    if silence.from_ > wall:
        when = f"from {_moment(silence.from_)} until {_moment(silence.until)}"
    return printable(f"{name}  {when}  {_scope(silence)}: {silence.reason}")


def _scope(silence: Silence) -> str:
    """Such as "TokenLiquidityDrop for xyz:CL on xyz"."""
    words = [", ".join(silence.rules) or "every alert"]
    if silence.tokens:
        words.append(f"for {', '.join(silence.tokens)}")
    if silence.dexes:
        words.append(f"on {', '.join(silence.dexes)}")
    return printable(" ".join(words))


def _moment(time: float) -> str:
    return f"{rfc3339(time)[:19]}Z"
