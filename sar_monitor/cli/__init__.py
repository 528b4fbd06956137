"""The `sar-monitor` command. Results go to standard output and logs to standard error."""

import sys

from sar_monitor.cli.sighup import hangups

if sys.argv[1:2] == ["run"]:
    hangups.start_hearing()  # before the other imports: until now, asking for a reload would end the daemon

import io
from importlib import import_module

import click

from sar_monitor import __version__
from sar_monitor.cli import surroundings

COMMANDS = [
    "run",
    "demo",
    "snapshot",
    "limits",
    "exit-cost",
    "check-config",
    "test-alert",
    "silence",
    "doctor",
    "replay",
    "export",
    "calibrate",
    "validate",
]


class _LazyGroup(click.Group):
    """Imports only the command that runs, so that the daemon carries neither the simulator nor research libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] == "run":
            surroundings.prepare()  # before the imports, which take a second and read the environment
        return super().resolve_command(ctx, args)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="sar-monitor")
def main() -> None:
    """If a tenth of Hyperliquid's open interest were liquidated now, what would the order books charge?

    Exit codes: 0 done, 1 failed, 2 bad usage or settings.
    """
    from sar_monitor import logs

    logs.configure()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names come from outside, whatever the locale
