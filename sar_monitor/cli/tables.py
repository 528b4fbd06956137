"""Reports and notifications on the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table

from sar_monitor.alerts import Notification
from sar_monitor.config import RiskSettings
from sar_monitor.evaluation import DexReport
from sar_monitor.notify.message import with_story
from sar_monitor.rules import words
from sar_monitor.text import number, percent, usd


def console() -> Console:
    """Token names come from outside, so nothing printed is read as markup."""
    return Console(markup=False, emoji=False, highlight=False)


def in_brief(notification: Notification) -> str:
    """The summary of its first alert, and how many others it has."""
    first, *others = notification.alerts
    more = f", and {len(others)} more" if others else ""
    return with_story(first, first.annotations["summary"]) + more


def table(*columns: str) -> Table:
    """An empty table with names in its first column, and figures in the rest."""
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, name in enumerate(columns):
        result.add_column(name, justify="right" if place else "left", overflow="fold")
    return result


def print_dex(dex: DexReport, settings: RiskSettings) -> None:
    out = console()
    if dex.idle:
        out.print(f"{dex.name}: idle. Nothing is watched, because {dex.idle_reason}.\n")
        return
    out.print(f"{dex.name}: {dex.priced} of {len(dex.tokens)} tokens priced, {dex.alert_side} side", style="bold")
    if not dex.alerting.headlines:
        out.print("No headline.\n")
        return
    out.print(_stress_cost(dex))
    out.print(_headline(dex, settings))
    out.print(
        f"Depth within {percent(settings.band)}: {usd(dex.alerting.depth)}. "
        f"Implied fund: {usd(dex.alerting.implied_fund)}. Insurance fund: {usd(dex.fund)}.\n"
    )
    in_tail = int(dex.alerting.headlines["adjusted"].risk.tail.sum())
    out.print("The tail" if in_tail else "The tail is empty. The worst tokens:", style="bold")
    out.print(_tokens(dex, dex.worst(in_tail or 5)))


def _stress_cost(dex: DexReport) -> str:
    side = dex.alerting
    split, order = side.splits["adjusted"].total(), float(side.stress_notional[side.table.priced].sum())
    cost = words.at_least(split.at_least, usd(side.cost("adjusted")))
    return f"Liquidating {usd(order)} would cost {cost}{words.parts(split, dex.alert_side)}."


def _headline(dex: DexReport, settings: RiskSettings) -> Table:
    result = table("", f"SaR({settings.alpha:g})", "Bounds", "ESaR", "TSaR", "OI-weighted")
    for basis, headline in dex.alerting.headlines.items():
        risk, bounds = headline.risk, " - ".join(map(percent, headline.sar_bounds))
        sar = words.at_least(dex.alerting.sar_is_floor(basis), percent(risk.sar))
        result.add_row(basis, sar, bounds, percent(risk.esar), usd(risk.tsar), percent(risk.weighted_sar))
    return result


def _tokens(dex: DexReport, places: list[int]) -> Table:
    result = table("Token", "Adjusted", "Raw", "Stress order", "Filled", "Providers", "Source")
    figures = dex.alerting.table
    for place in places:
        result.add_row(
            dex.tokens[place],
            words.at_least(dex.split(dex.alert_side, place).at_least, percent(figures.adjusted[place])),
            percent(figures.raw[place]),
            usd(dex.stress_notional[place]),
            percent(figures.fill[place], 0),
            number(figures.effective_providers[place]),
            dex.sources[place],
        )
    return result
