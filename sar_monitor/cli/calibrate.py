import gc
import math
from collections.abc import Iterable
from pathlib import Path

import click
from rich.console import Console
from rich.table import Table

from sar_monitor.cli.common import config_option
from sar_monitor.cli.history import Parsed, end_option, open_history, progress_bar, settings_with_history, start_option
from sar_monitor.cli.tables import table
from sar_monitor.config import RULE_NAMES, Rule, units
from sar_monitor.facts import Sample
from sar_monitor.research.calibrate import has_threshold, pages_of, propose
from sar_monitor.research.past import Past, cadence_of
from sar_monitor.research.playback import Record
from sar_monitor.rules import RULES, Unit
from sar_monitor.text import duration

_PERIODS = {"hour": "1h", "day": "1d", "week": "1w", "month": "30d"}


def _seconds_a_page(text: str) -> float:
    """A budget such as 3/day, as the seconds that may pass for each page."""
    pages, _, period = text.partition("/")
    try:
        return max(1.0, units.duration(_PERIODS.get(period.strip(), period)) / units.number(pages))
    except (ValueError, ZeroDivisionError):
        raise ValueError("write it like 1/week, 3/day or 2/30d") from None


@click.command("calibrate")
@config_option
@start_option
@end_option
@click.option(
    "--budget",
    type=Parsed("pages/period", _seconds_a_page),
    default="1/week",
    show_default=True,
    help="Pages, over all rules.",
)
def command(config_path: Path | None, start: float, end: float, budget: float) -> None:
    """Show how often each rule would have paged on stored history, and propose thresholds within a budget.

    The proposal goes to standard output as settings, and everything else to standard error.
    """
    settings = settings_with_history(config_path)
    say = Console(stderr=True, markup=False, highlight=False).print
    rules = {name: settings.alerts.rule(name) for name in RULE_NAMES if settings.alerts.rule(name).enabled}
    rules = {name: rule for name, rule in rules.items() if not RULES[name].of_portfolios}
    gc.freeze()  # the modules, which full collections would otherwise walk again and again
    with open_history(settings) as database, progress_bar() as bar:

        def read() -> Iterable[Sample]:
            return bar.track(database.samples(start, end), description="Reading history")

        past = Past(read, settings, cadence_of(database.samples(start, end, tokens=False)))
        before = after = past.records(rules)
        allowed = math.floor(past.watched / budget)
        is_long_enough = past.watched >= 2 * budget
        proposed = propose(past, rules, before, allowed) if is_long_enough else rules
        changed = {name: rule for name, rule in proposed.items() if rule != rules[name]}
        if changed:
            after = past.records(proposed)

    others = f" {past.skipped} samples of other dexes or risk settings are left out." if past.skipped else ""
    say(f"With these settings, over {duration(past.watched)} of history.{others}")
    say(_table(rules, before), *_covers(before))
    if not is_long_enough:
        raise click.ClickException(
            f"the history is too short: a budget of one page in {duration(budget)} needs {duration(2 * budget)}"
        )
    if changed:
        affected = {name: after[name] for name in proposed if name in changed or after[name] != before[name]}
        say("With the proposal:", _table(proposed, affected), *_covers(after))

    total = sum(pages_of(after).values())
    untuned = [name for name in rules if not has_threshold(name) and name != "MonitorBlind" and before[name].pages]
    uncounted = " or ".join(["MonitorBlind", *untuned])
    click.echo(f"# About {total} pages of the {allowed} allowed in {duration(past.watched)}, not counting {uncounted}.")
    _print_settings(changed)


def _print_settings(changed: dict[str, Rule]) -> None:
    if not changed:
        click.echo("alerts:\n  rules: {}  # the present thresholds are within the budget")
        return
    click.echo("alerts:\n  rules:")
    for name, rule in changed.items():
        click.echo(f"    {name}: {{{_as_settings(name, rule)}}}")


def _as_settings(name: str, rule: Rule) -> str:
    """A proposed rule as the inside of a YAML mapping.

    Changing a threshold turns `adapt` off by default, so it is written out wherever the default would differ.
    """
    if not rule.enabled:
        return "enabled: false"
    threshold, definition = f"threshold: {_threshold(name, rule)}", RULES[name]
    if rule.adapt:
        return f"{threshold}, adapt: true"
    if definition.loudness and rule.threshold == definition.keys["threshold"].default:
        return f"{threshold}, adapt: false"
    return threshold


def _threshold(name: str, rule: Rule) -> str:
    """As it would be written in the settings."""
    if not rule.enabled:
        return "off"
    if not has_threshold(name):
        return ""
    unit = RULES[name].keys["threshold"].unit
    if unit in (Unit.RATIO, Unit.RISE):
        return f"{100 * rule.threshold:.12g}%"
    return f"{rule.threshold / 1e6:.12g}M" if unit is Unit.USD and rule.threshold >= 1e6 else f"{rule.threshold:.12g}"


def _table(rules: dict[str, Rule], records: dict[str, Record]) -> Table:
    result = table("Rule", "Threshold", "Fired", "Pages", "Loud", "Longest", "Standing")
    for name, record in records.items():
        result.add_row(name, _threshold(name, rules[name]), *_cells(record))
    return result


def _covers(records: dict[str, Record]) -> list[str]:
    counts = [f"{name} ({record.covered})" for name, record in records.items() if record.covered]
    return [f"Covered by a capacity alert, and so not pages: {', '.join(counts)}."] if counts else []


def _cells(record: Record) -> list[str]:
    if not record.judged:
        return ["no data"]
    times = (record.loud, record.longest, record.standing)
    return [str(record.episodes), str(record.pages), *map(duration, times)]
