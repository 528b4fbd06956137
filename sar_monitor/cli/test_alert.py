import socket
from pathlib import Path

import click

from sar_monitor.cli.common import BadSettings, config_option, load_settings, run_to_end
from sar_monitor.clock import Clock
from sar_monitor.notify import try_receivers


@click.command("test-alert")
@config_option
@click.option(
    "--severity", type=click.Choice(["critical", "error", "warning", "info"]), default="warning", show_default=True
)
def command(config_path: Path | None, severity: str) -> None:
    """Send one test alert to each receiver, whatever its filters, and report each result."""
    settings = load_settings(config_path)
    if not settings.receivers:
        raise BadSettings("there are no receivers; add some to the settings and pass --config")
    http = settings.http
    address = f"{socket.gethostname()}:{http.port}" if http.on_every_interface else http.listen
    url = http.external_url or f"http://{address}"
    outcomes = run_to_end(try_receivers(settings.receivers, url, severity, Clock().wall()))
    for name, outcome in outcomes.items():
        click.echo(f"{'ok    ' if outcome.result == 'sent' else 'FAILED'}  {name}: {outcome.detail}")
    raise SystemExit(int(any(outcome.result != "sent" for outcome in outcomes.values())))
