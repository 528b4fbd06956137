"""The simulated cases. `changes.py` has what can happen, and `musts.py` what can be asked for."""

from sar_monitor.simulator.scenarios import Cascade, Outage, Squeeze, Wall, Whale
from tests.scenarios import more_cases
from tests.scenarios.case import Calm, Case, utc
from tests.scenarios.changes import DaemonDown, Depth, ExchangeDown, Incident, OpenInterest, Ramp, Sized, Split
from tests.scenarios.musts import MARKET, VICTIM, AtMost, NoAllClear, NoPage, Page, StaysLoud
from tests.scenarios.recording import DAY, HOUR, MINUTE, WEEK

CRITICAL, WARNING = "critical", "warning"

ONE_PAGE = [Page(2 * MINUTE, CRITICAL), AtMost(3 * HOUR, CRITICAL, pages=1)]
POPCAT = OpenInterest(Ramp({0: 1, 2.5 * HOUR: 8.5}), tokens=(Sized(3.7e6),))  # from $4.2M to $35.7M, as recorded
SURGE = {"rule": "OpenInterestSurge", "about": VICTIM}

CRISES = [
    Case("all depth falls 65%", [Depth(0.35)], ONE_PAGE),
    Case("all depth falls 75%", [Depth(0.25)], [*ONE_PAGE, StaysLoud(3 * DAY, about=MARKET)]),
    Case("every ask falls 90%", [Depth(0.1, side="ask")], [Page(5 * MINUTE, CRITICAL)]),
    Case("BTC loses 95%", [Depth(0.05, tokens=("BTC",))], [Page(5 * MINUTE, CRITICAL)]),
    Case("BTC and ETH lose 65%", [Depth(0.35, tokens=("BTC", "ETH"))], [Page(5 * MINUTE)]),
    Case("bids beyond 1% lose 90%", [Depth(0.1, side="bid", beyond=0.01)], [Page(5 * MINUTE)]),
    Case("depth falls 40% at its deepest", [Depth(0.6)], [Page(5 * MINUTE)], after=5 * DAY + 7 * HOUR),  # 15:00 UTC
    Case(
        "depth falls 60%, then 97%",
        [Depth({0: 0.4, HOUR: 0.03})],
        [Page(5 * MINUTE, CRITICAL, about=MARKET), Page(HOUR + 5 * MINUTE, CRITICAL, since=HOUR, about=MARKET)],
    ),
    Case(
        "depth falls 55%, a week apart",
        [Depth({0: 0.45, DAY: 1, WEEK: 0.45})],
        [Page(DAY, CRITICAL, about=MARKET), Page(WEEK + DAY, CRITICAL, since=WEEK, about=MARKET)],
        step=2 * HOUR,
    ),
    Case(
        "depth falls 75% over two weeks",
        [Depth(Ramp({0: 1, 2 * WEEK: 0.25}))],
        [Page(2 * WEEK, CRITICAL, about=MARKET)],
        step=2 * HOUR,
    ),
    Case("open interest doubles in a day", [OpenInterest(Ramp({0: 1, DAY: 2}))], [Page(DAY, about=MARKET)]),
    Case(
        "xyz loses 55% in the session",
        [Depth(0.45, dex="xyz")],
        [Page(5 * MINUTE, dex="xyz")],
        after=5 * DAY + 8 * HOUR,  # 16:00 UTC
    ),
    Case("a build-up, then held", [POPCAT], [Page(2.5 * HOUR, **SURGE), NoAllClear(2 * DAY, **SURGE)]),
    Case(
        "a build-up during downtime",
        [POPCAT, DaemonDown(6 * HOUR)],
        [Page(6 * HOUR + 5 * MINUTE, since=6 * HOUR, **SURGE), NoAllClear(DAY, **SURGE)],
    ),
]


def harmless(length):
    return [NoPage(length, CRITICAL, dex=None)]


def calm_budget(length, severity, pages):
    return AtMost(length, severity, pages=pages, dex=None, reminders=True)


HARMLESS = [
    Case("a first start", [], [*harmless(DAY), calm_budget(DAY, None, 3)], after=0),
    Case("a first weekend", [], harmless(3 * DAY), after=2 * DAY),
    Case("Thanksgiving", [], harmless(3 * DAY), calm=Calm(utc("2026-11-20T12:00"))),
    Case("the clocks change", [], harmless(3 * DAY), calm=Calm(utc("2026-03-02T12:00"))),
    Case("a ten-for-one split", [Split(Sized(80e6, "xyz"), 10)], harmless(DAY)),
    Case("calm, rest of week 1", [], [calm_budget(6 * DAY, CRITICAL, 2)], after=DAY),
    Case("calm, week 2", [], [calm_budget(WEEK, CRITICAL, 1), calm_budget(WEEK, WARNING, 3)], after=WEEK),
]


def ahead(lead, event, severity=CRITICAL, about=VICTIM, rule=None):
    return Page(event - lead, severity, event=event, about=about, rule=rule)


LIQUIDATION = "LiquidationExceedsBook"
WARNS_OF_CASCADE = [ahead(6 * HOUR, Cascade.BREAKS, severity=None, about=MARKET)]


def takeover(at):
    return Page(at + 90, CRITICAL, since=at, about=VICTIM, rule="BackstopExceedsBook")


def incidents(age, after):
    squeeze = [Page(2 * MINUTE, CRITICAL, about=VICTIM), takeover(Squeeze.RISES)]
    wall = [ahead(HOUR, Wall.PULLED), ahead(10 * MINUTE, Wall.PULLED, rule=LIQUIDATION), takeover(Wall.PULLED)]
    whale = [ahead(10 * MINUTE, Whale.FALLS, rule=LIQUIDATION), takeover(Whale.FALLS)]
    outage = [
        Page(5 * MINUTE, rule="MonitorBlind"),
        NoPage(Outage.BACK + 2 * MINUTE, dex=None, but="MonitorBlind"),
    ]
    return [
        Case(f"the squeeze, {age}", [Incident(Squeeze, jumps=(0, Squeeze.RISES))], squeeze, after),
        Case(f"the wall, {age}", [Incident(Wall, jumps=(Wall.PULLED,))], wall, after, step=3 * MINUTE),
        Case(f"the whale, {age}", [Incident(Whale, jumps=(Whale.FALLS,))], whale, after, step=MINUTE),
        Case(f"the outage, {age}", [ExchangeDown()], outage, after),
        Case(f"the 36 hours, {age}", [Incident(Cascade)], WARNS_OF_CASCADE, after),
    ]


INCIDENTS = [
    *incidents("day 1", after=3 * HOUR),
    *incidents("day 6", after=5 * DAY),
    Case("the 36 hours, paper's market", [Incident(Cascade)], WARNS_OF_CASCADE, 3 * HOUR, Calm(shape="paper")),
]

CASES = [*CRISES, *HARMLESS, *INCIDENTS, *more_cases.CASES]
