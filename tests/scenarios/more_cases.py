"""Crises and harmless days of other shapes, which were made up after the design and apart from its table."""

from tests.scenarios.case import Calm, Case, utc
from tests.scenarios.changes import DaemonDown, Depth, ExchangeDown, OpenInterest, Ramp, Sized, Split
from tests.scenarios.musts import MARKET, VICTIM, AtMost, NoPage, Page
from tests.scenarios.recording import DAY, HOUR, MINUTE, WEEK

CRITICAL = "critical"
SATURDAY_NOON = 3 * DAY + 8 * HOUR  # in New York, of the first weekend
FLICKER = {step * 15 * MINUTE: 1 if step % 2 else 0.3 for step in range(8)}
STAIRS = {step * 6 * HOUR: 0.85 ** (step + 1) for step in range(8)}


def critical_by(until, since=0.0, dex="main"):
    return Page(until, CRITICAL, since=since, about=MARKET, dex=dex)


CRISES = [
    Case("bids fall 80% on a Saturday", [Depth(0.2, side="bid")], [critical_by(5 * MINUTE)], SATURDAY_NOON),
    Case(
        "xyz loses 75% more in its first weekend",
        [Depth(0.25, dex="xyz")],
        [critical_by(5 * MINUTE, dex="xyz")],
        SATURDAY_NOON,
    ),
    Case("depth falls 70% after 3 hours", [Depth(0.3)], [critical_by(5 * MINUTE)], after=3 * HOUR),
    Case("depth falls 70% in an outage", [Depth(0.3), ExchangeDown()], [critical_by(15 * MINUTE, since=10 * MINUTE)]),
    Case(
        "depth falls 70% in downtime",
        [Depth(0.3), DaemonDown(6 * HOUR)],
        [critical_by(6 * HOUR + 5 * MINUTE, since=6 * HOUR)],
    ),
    Case(
        "depth falls 40% as open interest rises 60%",
        [Depth(Ramp({0: 1, 2 * HOUR: 0.6})), OpenInterest(Ramp({0: 1, 2 * HOUR: 1.6}))],
        [critical_by(2.5 * HOUR)],
        step=10 * MINUTE,
    ),
    Case("depth falls 15% every 6 hours", [Depth(STAIRS)], [critical_by(36 * HOUR)]),
    Case(
        "depth goes and comes each quarter hour",
        [Depth(FLICKER)],
        [critical_by(5 * MINUTE), AtMost(2 * HOUR, CRITICAL, pages=4, about=MARKET)],
    ),
    Case(
        "a relapse an hour after a recovery",
        [Depth({0: 0.3, 2 * HOUR: 1, 3 * HOUR: 0.35})],
        [critical_by(5 * MINUTE), critical_by(3 * HOUR + 5 * MINUTE, since=3 * HOUR)],
    ),
    Case(
        "a $300M token loses 97% of its asks",
        [Depth(0.03, side="ask", tokens=(Sized(300e6),))],
        [Page(10 * MINUTE, CRITICAL, about=VICTIM)],
    ),
]


def no_market_page(length, dex="main"):
    return [NoPage(length, about=MARKET, dex=dex)]


TINY = (Sized(1e6),)

HARMLESS = [
    Case("depth doubles for a day", [Depth({0: 2, DAY: 1})], no_market_page(2 * DAY)),
    Case("depth triples for 3 hours", [Depth({0: 3, 3 * HOUR: 1})], no_market_page(DAY)),
    Case("depth is gone for 30 seconds", [Depth({0: 0.1, 30: 1})], [NoPage(HOUR)]),
    Case("depth is 15% lower for a day", [Depth({0: 0.85, DAY: 1})], [NoPage(DAY, CRITICAL, about=MARKET)]),
    Case("open interest grows 25% in a week", [OpenInterest(Ramp({0: 1, WEEK: 1.25}))], no_market_page(WEEK)),
    Case(
        "books and open interest double together",
        [Depth(Ramp({0: 1, 2 * DAY: 2})), OpenInterest(Ramp({0: 1, 2 * DAY: 2}))],
        no_market_page(3 * DAY),
    ),
    Case("a $1M token loses its book", [Depth(0.02, tokens=TINY)], [NoPage(3 * HOUR, about=VICTIM)]),
    Case("a $1M token gains $3M", [OpenInterest(4, tokens=TINY)], [NoPage(6 * HOUR, about=VICTIM)]),
    Case(
        "a one-for-ten split",
        [Split(Sized(80e6, "xyz"), 0.1)],
        [NoPage(DAY, about=VICTIM, dex="xyz"), *no_market_page(DAY, "xyz")],
    ),
    Case(
        "a first start on a Saturday before Christmas",
        [],
        [NoPage(10 * DAY, CRITICAL, about=MARKET, dex=None)],
        after=0,
        calm=Calm(utc("2026-12-19T15:00"), HOUR),
    ),
]

CASES = [*CRISES, *HARMLESS]
