"""How many pages a calm market may send, and how soon each incident must send one."""

from collections import Counter
from typing import NamedTuple

from sar_monitor.simulator.scenarios import Cascade, Wall, Whale
from tests.scenarios.judge import judge
from tests.scenarios.recording import DAY, HOUR, MINUTE, MONDAY, WEEK, time_of

# A page about one token may be the market's usual noise, so it is no warning of a cascade.
MARKET_WIDE_WARNINGS = ("SlippageAtRiskHigh", "SlippageAtRiskCritical", "DepthCollapse")


class Line(NamedTuple):
    case: str
    budget: str
    measured: str
    holds: bool


def measure(recording):
    verdict = judge(recording)
    lines = list(_calm(verdict.calm, length=time_of(recording.calm[-1]) - MONDAY))
    for incident, pages in verdict.incidents:
        case = f"{incident.name}, after {_age(incident)}"
        lines += [Line(case, *result) for result in _CHECKS[incident.name](incident, pages)]
    return lines


def _calm(pages, length):
    """A last week that is not whole has the budget of a whole one."""
    day = _within(pages, 0, DAY)
    yield Line("calm, first day", "at most 3 pages", _tally(day), len(day) <= 3)
    if length > DAY:
        rest = _within(pages, DAY, WEEK)
        yield Line("calm, rest of week 1", "at most 2 critical", _tally(rest), _count(rest, "critical") <= 2)
    for start in range(int(WEEK), int(length), int(WEEK)):
        week = _within(pages, start, start + WEEK)
        days = min(WEEK, length - start) / DAY
        holds = _count(week, "critical") <= 1 and _count(week, "warning") <= 3
        case = f"calm, week {start / WEEK + 1:.0f} ({days:.0f} of 7 days)"
        yield Line(case, "at most 1 critical, 3 warnings", _tally(week), holds)


def _sudden(incident, pages):
    for rule, minutes in {"SlippageAtRiskCritical": 2, "DepthCollapse": 5}.items():
        found = [page for page in pages if (page.rule, page.severity, page.dex) == (rule, "critical", "main")]
        yield f"{rule} in {minutes} min", *_in_time(incident, found, minutes * MINUTE)


def _thirty_six_hours(incident, pages):
    found = [page for page in pages if page.rule in MARKET_WIDE_WARNINGS and page.dex == "main"]
    yield "a warning 6 h before", *_ahead(incident, found, Cascade.BREAKS, 6 * HOUR)


def _squeeze(incident, pages):
    yield "critical, by name, in 2 min", *_in_time(incident, _by_name(incident, pages), 2 * MINUTE)


def _wall(incident, pages):
    yield "critical, by name, 1 h before", *_ahead(incident, _by_name(incident, pages), Wall.PULLED, HOUR)
    yield _liquidation_foreseen(incident, pages, Wall.PULLED)


def _whale(incident, pages):
    yield _liquidation_foreseen(incident, pages, Whale.FALLS)


def _liquidation_foreseen(incident, pages, falls):
    """It counts from when the price starts to fall, which is a little before the liquidation."""
    found = [page for page in _by_name(incident, pages) if page.rule == "LiquidationExceedsBook"]
    return "liquidation, 10 min before", *_ahead(incident, found, falls, 10 * MINUTE)


def _outage(incident, pages):
    blind = [page for page in pages if page.rule == "MonitorBlind"]
    others = [page for page in pages if page not in blind]
    yield "MonitorBlind in 5 min", *_in_time(incident, blind, 5 * MINUTE)
    yield "no other page", _tally(others), not others


_CHECKS = {
    "sudden": _sudden,
    "second sudden": _sudden,
    "36 hours": _thirty_six_hours,
    "36 hours, paper": _thirty_six_hours,
    "squeeze": _squeeze,
    "wall": _wall,
    "whale": _whale,
    "outage": _outage,
}


def _by_name(incident, pages):
    return [page for page in pages if page.severity == "critical" and incident.token in page.tokens]


def _in_time(incident, pages, limit):
    if not pages:
        return "no such page", False
    waited = pages[0].time - incident.began
    return f"{waited / MINUTE:.1f} min: {_name(pages[0])}", waited <= limit


def _ahead(incident, pages, event, least):
    if not pages:
        return "no such page", False
    ahead = incident.began + event - pages[0].time
    lead = f"{ahead / HOUR:.1f} h" if ahead >= HOUR else f"{ahead / MINUTE:.0f} min"
    return f"{lead} before: {_name(pages[0])}", ahead >= least


def _name(page):
    return " ".join([page.severity, page.rule, *page.tokens])


def _age(incident):
    seconds = incident.began - MONDAY
    return f"{seconds / DAY:.0f} days" if seconds >= DAY else f"{seconds / HOUR:.0f} h"


def _within(pages, after, until):
    return [page for page in pages if after < page.time - MONDAY <= until]


def _count(pages, severity):
    return sum(page.severity == severity for page in pages)


def _tally(pages):
    kinds = Counter((page.severity, page.dex, page.rule) for page in pages)
    parts = "; ".join(f"{count} {severity} {dex} {rule}" for (severity, dex, rule), count in sorted(kinds.items()))
    total = f"{_count(pages, 'critical')} critical, {_count(pages, 'warning')} warning"
    return f"{total} ({parts})" if pages else "no pages"
