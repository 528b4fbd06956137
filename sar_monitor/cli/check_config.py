from pathlib import Path

import click

from sar_monitor.cli.common import config_option, load_settings
from sar_monitor.clock import Clock
from sar_monitor.config import RULE_NAMES, doubts_about


@click.command("check-config")
@config_option
def command(config_path: Path | None) -> None:
    """Validate the settings without connecting to anything, and warn of likely mistakes."""
    settings = load_settings(config_path)
    rules = [name for name in RULE_NAMES if settings.alerts.rule(name).enabled]
    receivers = [f"{receiver.name} ({receiver.type})" for receiver in settings.receivers]
    click.echo(f"{config_path or 'The defaults'}: OK")
    click.echo(f"  dexes:     {', '.join(settings.exchange.dexes)}")
    click.echo(f"  rules:     {len(rules)} of {len(RULE_NAMES)} enabled")
    click.echo(f"  receivers: {', '.join(receivers) or 'none, so alerts reach only the log and the metrics'}")
    for portfolio in settings.portfolios:
        count = len(portfolio.addresses)
        click.echo(f"  portfolio: {portfolio.name}, of {count} address{'es' * (count > 1)}")
    for doubt in doubts_about(settings, Clock().wall()):
        click.echo(f"warning: {doubt}")
