import json
import math
from pathlib import Path
from typing import Any

import click
from rich.table import Table

from sar_monitor import logs
from sar_monitor.cli.common import NODE, RECEIVERS, config_option, load_settings, run_to_end
from sar_monitor.cli.tables import console, table
from sar_monitor.clock import Clock
from sar_monitor.config import PortfolioSettings, Settings
from sar_monitor.config.portfolios import MAX_ADDRESSES, account
from sar_monitor.evaluation import evaluate
from sar_monitor.evaluation.portfolios import evaluate_portfolios
from sar_monitor.facts import PortfolioReport, PositionReport
from sar_monitor.hyperliquid import Unanswered, glance
from sar_monitor.text import percent, printable, usd

NEEDS_DAEMON = (
    "The cost on a thin book, and without the largest provider, is unknown: "
    "those take the history and the sampling of `sar-monitor run`."
)


def _addresses(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...]:
    addresses = []
    for text in given:
        try:
            addresses.append(account(text.strip()))
        except ValueError as error:
            raise click.BadParameter(f"{text!r}, of {len(text)} characters, is {error}") from None
    if len(set(addresses)) > MAX_ADDRESSES:
        raise click.BadParameter(f"give at most {MAX_ADDRESSES}")
    return tuple(addresses)


@click.command("exit-cost")
@click.argument("addresses", metavar="ADDRESS...", nargs=-1, required=True, callback=_addresses)
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print every figure, as JSON.")
def command(addresses: tuple[str, ...], config_path: Path | None, as_json: bool) -> None:
    """Price closing every position of some accounts now."""
    logs.configure("warning")
    settings = load_settings(config_path, without=[RECEIVERS, NODE])
    report = run_to_end(price(addresses, settings, Clock()))
    if as_json:
        click.echo(json.dumps(_as_json(report)))
    else:
        _print(report, settings)
    if math.isnan(report.cost.now):
        raise click.ClickException(f"the exit cost is unknown, for lack of fresh data on {', '.join(report.unpriced)}")


async def price(addresses: tuple[str, ...], settings: Settings, clock: Clock) -> PortfolioReport:
    portfolio = PortfolioSettings(name="wallet", addresses=addresses)
    try:
        market = await glance(settings.exchange, portfolio.addresses, clock)
    except Unanswered as error:
        raise click.ClickException(str(error)) from None
    report = evaluate(market, settings, clock.now())
    return evaluate_portfolios([portfolio], market, report, thin={})[portfolio.name]


def _print(report: PortfolioReport, settings: Settings) -> None:
    out = console()
    if report.positions:
        out.print(_answer(report), style="bold")
        if report.unfilled > 0:
            horizon = percent(settings.risk.horizon or math.inf, 0)
            out.print(f"The books cannot take {usd(report.unfilled)} at all. Its slippage counts as {horizon}.")
        out.print(_positions(report))
        out.print(NEEDS_DAEMON)
    else:
        out.print(f"There is no position to close. Equity: {usd(report.equity)}.")
    for position in report.positions:
        if position.why_unpriced:
            out.print(f"{printable(position.token)} is unpriced: {position.why_unpriced}.")
    for warning in report.warnings:
        out.print(printable(warning))


def _answer(report: PortfolioReport) -> str:
    closing, cost = f"Closing {usd(report.notional)} of positions now would cost", report.cost.now
    if math.isnan(cost):
        return f"{closing} an unknown amount, and at least {usd(report.at_least)}."
    wholes = {"their value": report.notional, f"the equity of {usd(report.equity)}": report.equity}
    shares = " and ".join(f"{percent(cost / whole)} of {name}" for name, whole in wholes.items() if whole > 0)
    return (
        f"{closing} {usd(cost)} ({usd(report.bounds.least)} to {usd(report.bounds.most)}). That is {shares or 'all'}."
    )


def _positions(report: PortfolioReport) -> Table:
    result = table("Token", "Side", "Value", "Cost", "Of depth", "No book for", "Within 0.5%", "Liq. in")
    for each in report.positions:
        result.add_row(
            printable(each.token),
            "long" if each.coins > 0 else "short",
            usd(abs(each.usd)),
            usd(each.cost.now),
            percent(each.depth_share, 0),
            usd(each.unfilled),
            usd(each.closable),
            "never" if each.liquidation_distance == math.inf else percent(each.liquidation_distance, 1),
        )
    return result


def _as_json(report: PortfolioReport) -> dict[str, Any]:
    return _costs(report) | {
        "notional_usd": _finite(report.notional),
        "equity_usd": _finite(report.equity),
        "at_least_usd": _finite(report.at_least),
        "positions": list(map(_position, report.positions)),
        "unpriced": report.unpriced,
        "warnings": [*report.warnings, NEEDS_DAEMON],
    }


def _position(position: PositionReport) -> dict[str, Any]:
    return {
        "dex": position.dex,
        "token": position.token,
        "position_usd": _finite(position.usd),
        **_costs(position),
        "depth_share": _finite(position.depth_share),
        "closable_usd": _finite(position.closable),
        "liquidation_distance": _finite(position.liquidation_distance),
        "why_unpriced": position.why_unpriced or None,
    }


def _costs(of: PortfolioReport | PositionReport) -> dict[str, Any]:
    return {
        "exit_cost_usd": _finite(of.cost.now),
        "exit_cost_bounds_usd": list(map(_finite, of.bounds)),
        "thin_exit_cost_usd": _finite(of.cost.thin),
        "without_top_provider_exit_cost_usd": _finite(of.cost.without_top_provider),
        "unfilled_usd": _finite(of.unfilled),
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
