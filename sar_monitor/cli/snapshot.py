import asyncio
import json
import math
from pathlib import Path

import click

from sar_monitor import logs
from sar_monitor.cli.common import RECEIVERS, config_option, load_settings, run_to_end
from sar_monitor.cli.tables import print_dex
from sar_monitor.clock import Clock
from sar_monitor.config import SamplingSettings, Settings
from sar_monitor.evaluation import Report, evaluate
from sar_monitor.hyperliquid import ALL_FIT, Feed
from sar_monitor.monitor import Monitor, Step
from sar_monitor.web import views

STRAGGLERS = 7.0  # once there is a headline, the rest of the data gets a little more than one push to arrive


@click.command("snapshot")
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print every figure of every token, as JSON.")
@click.option("--timeout", type=click.FloatRange(0), default=30, show_default=True, help="Seconds to wait for data.")
def command(config_path: Path | None, as_json: bool, timeout: float) -> None:
    """Connect, evaluate once, and print the headline and the tail."""
    logs.configure("warning")
    settings, clock = load_settings(config_path, without=[RECEIVERS]), Clock()
    step = run_to_end(take_snapshot(settings, clock, timeout))
    report = step.report
    blind = [name for name, dex in report.dexes.items() if not (dex.alerting.headlines or dex.idle)]
    answered = report.has_headline or report.idle
    if answered and as_json:
        click.echo(json.dumps(views.snapshot(step, clock.to_wall(report.time))))
    elif answered:
        for dex in report.dexes.values():
            print_dex(dex, settings.risk)
    if blind:
        raise click.ClickException(f"too little fresh data for a headline on {', '.join(blind)} after {timeout:g} s")


async def take_snapshot(settings: Settings, clock: Clock, patience: float) -> Step:
    """Run the feed until its data is complete, or for `patience` seconds, and evaluate once."""
    # A few seconds of sampling would attribute a few tokens at random, and make no two snapshots alike.
    exchange = settings.exchange.model_copy(update={"sampling": SamplingSettings(enabled=False)})
    feed = Feed(exchange, clock, settings.risk.band)
    deadline = clock.now() + patience
    async with asyncio.TaskGroup() as tasks:
        feeding = tasks.create_task(feed.run())
        while True:
            report = evaluate(feed.market, settings, clock.now())
            if _complete(report) or report.time >= deadline:
                break
            if all(dex.alerting.headlines or dex.idle for dex in report.dexes.values()):
                deadline = min(deadline, report.time + STRAGGLERS)
            await asyncio.sleep(0.25)
        feeding.cancel()
    return Monitor(settings, report.time).step(feed.market, report.time, clock.wall())


def _complete(report: Report) -> bool:
    """Whether all the data is in, so that waiting longer would add nothing."""
    if sum(len(dex.tokens) for dex in report.dexes.values()) > ALL_FIT:
        return False  # finer layers are shared out only once the first books are in
    main = report.dexes.get("main")
    awaits_fund = main is not None and math.isnan(main.fund)
    return not awaits_fund and all(dex.complete for dex in report.dexes.values())
