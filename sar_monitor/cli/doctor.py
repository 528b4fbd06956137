import platform
from pathlib import Path

import click

from sar_monitor import __version__, logs
from sar_monitor.cli.common import RECEIVERS, config_option, load_settings, run_to_end
from sar_monitor.clock import Clock, rfc3339
from sar_monitor.doctor import diagnose, probe


@click.command("doctor")
@config_option
def command(config_path: Path | None) -> None:
    """Check the configured exchange against what the daemon assumes of it. Attach the output to a bug report."""
    logs.configure("warning")
    settings, clock = load_settings(config_path, without=[RECEIVERS]), Clock()
    click.echo(
        f"sar-monitor {__version__}, Python {platform.python_version()}, {platform.system()}, {rfc3339(clock.wall())}"
    )
    click.echo("Trying each input in turn. This usually takes under a minute...", err=True)
    findings = diagnose(run_to_end(probe(settings.exchange, clock)))
    for name, passed, detail in findings:
        click.echo(f"{'pass' if passed else 'FAIL'}  {name:<21} {detail}")
    raise SystemExit(int(not all(finding.passed for finding in findings)))
