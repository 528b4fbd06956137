"""A desk hears of its own tokens and of the whole market, and nothing else."""

import asyncio

import pytest
from msgspec.structs import replace

from sar_monitor.alerts.alert import Cover
from sar_monitor.config import Settings, doubts_about
from sar_monitor.notify import Dispatcher, Hooks, Outbox
from sar_monitor.notify.merging import merge_outboxes
from sar_monitor.notify.rehearsal import Rehearsal
from tests.notify.rig import configure, dispatching, news
from tests.notify.test_incidents import changes, pager, tell
from tests.support.receiver import receiving
from tests.support.services import PagerDuty
from tests.support.virtual_time import EPOCH

MARKET = news([""], reason="first", rule="CapacityLow")
VAULT = replace(news([""], reason="first", rule="PortfolioExitCostHigh"), dex="portfolio:vault")


class Desk:
    """A dispatcher whose line is read by the test. An alert is +TOKEN, -TOKEN if it cleared, or ~TOKEN if withdrawn."""

    def __init__(self, clock, kind="slack", dispatcher=Dispatcher, **filters):
        self.held, self.firing, self.silenced, self.kind = {}, [], set(), kind
        hooks = Hooks(
            standing=lambda: [replace(each, reason="repeat") for each in self.firing],
            sighted=lambda: True,
            checkpoint=lambda: asyncio.sleep(0),
            silenced=lambda _rule, _dex, token: token in self.silenced,
            held=lambda: dict(self.held),
            repeat=lambda _: 3_600,
        )
        self.dispatcher = dispatcher(clock, hooks)
        self.configure(**filters)

    def configure(self, **filters):
        configure(self.dispatcher, {"type": self.kind, "url": "http://receiver.invalid", **filters})

    def hears(self, *notifications):
        self.dispatcher.submit(list(notifications))
        outbox = self.dispatcher.outboxes["r0"]
        self.last, outbox.waiting = outbox.waiting, []
        return [" ".join(map(_sign, each.alerts)) for each in self.last]


def _sign(alert):
    sign = "+" if alert.state == "firing" else "-" if alert.ending == "cleared" else "~"
    return sign + alert.token


@pytest.mark.parametrize("kind", ["slack", "webhook", "alertmanager"])
def test_it_hears_only_when_its_own_tokens_change(clock, kind):
    desk = Desk(clock, kind, tokens=["A", "B"])
    assert desk.hears(news("X", reason="first")) == []
    assert desk.hears(news("XA")) == ["+A"]
    assert desk.last[0].reason == "first"
    assert desk.hears(news("XAY")) == desk.hears(news("AY", resolved="X")) == []
    assert desk.hears(news("AY", reason="repeat")) == ["+A"]
    assert desk.hears(news("ABY")) == ["+A +B"]
    assert desk.hears(news("Y", resolved="AB")) == ["-A -B"]
    assert desk.last[0].reason == "resolved"
    assert desk.hears(news(resolved="Y")) == []


def test_changes_to_other_tokens_do_not_put_off_its_reminder(clock):
    desk = Desk(clock, tokens=["A"])
    desk.hears(news("A", reason="first"))
    assert desk.hears(replace(news("AX"), time=EPOCH + 3_000)) == []
    assert desk.hears(replace(news("AXY"), time=EPOCH + 4_000)) == ["+A"]
    assert desk.hears(replace(news("AXYZ"), time=EPOCH + 5_000)) == []


@pytest.mark.parametrize("dispatcher", [Dispatcher, Rehearsal])
@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({}, ["+", "+A +B +C", "+"]),
        ({"tokens": ["A"]}, ["+", "+A"]),
        ({"portfolios": ["vault"]}, ["+", "+B", "+"]),
        ({"portfolios": ["other"], "tokens": ["A"]}, ["+", "+A +C"]),
        ({"dexes": ["main"]}, ["+", "+A +B +C", "+"]),
        ({"dexes": ["xyz"]}, []),
        ({"dexes": ["xyz"], "portfolios": ["vault"]}, ["+"]),
    ],
)
def test_what_each_filter_lets_through(clock, dispatcher, filters, expected):
    desk = Desk(clock, dispatcher=dispatcher, **filters)
    desk.held = {"vault": frozenset("B"), "other": frozenset("C")}
    assert desk.hears(MARKET, news("ABC", reason="first"), VAULT) == expected


def test_buying_brings_a_firing_alert_and_selling_withdraws_it(clock):
    desk = Desk(clock, portfolios=["vault"])
    desk.held, desk.firing = {"vault": frozenset()}, [news("AB")]
    assert desk.hears(news("AB", reason="first")) == []
    desk.held, desk.silenced = {"vault": frozenset("A")}, {"A"}
    assert desk.hears() == []
    desk.silenced = set()
    assert desk.hears() == ["+A"]
    desk.held = {"vault": frozenset()}
    assert desk.hears() == []
    assert desk.hears(news("ABC")) == ["~A"]
    assert desk.hears(news(resolved="ABC")) == []


def test_the_end_of_a_sold_tokens_alert_is_heard(clock):
    desk = Desk(clock, portfolios=["vault"])
    desk.held = {"vault": frozenset("A")}
    desk.hears(news("AB", reason="first"))
    desk.held = {"vault": frozenset()}
    assert desk.hears(news("B", resolved="A")) == ["-A"]


def test_a_portfolio_that_was_never_read_may_hold_anything(clock):
    desk = Desk(clock, portfolios=["vault"])
    desk.held = {"vault": None}
    assert desk.hears(news("AB", reason="first")) == ["+A +B"]


@pytest.mark.parametrize(("filters", "expected"), [({"tokens": ["B"]}, ["+B ~A"]), ({"dexes": ["xyz"]}, ["~A"])])
def test_a_changed_filter_withdraws_what_it_leaves_out(clock, filters, expected):
    desk = Desk(clock, tokens=["A"])
    desk.firing = [news("AB")]
    desk.hears(news("AB", reason="first"))
    desk.configure(**filters)
    assert desk.hears() == expected


def test_a_covered_token_is_heard_once_it_outlives_its_cover(clock):
    desk = Desk(clock, tokens=["A"])
    assert desk.hears(MARKET, replace(news("AB", reason="first"), covered_by=(Cover("CapacityLow", "warning"),))) == [
        "+"
    ]
    assert desk.hears(news("AB")) == ["+A"]


def test_state_that_is_read_late_brings_no_other_tokens():
    live, saved = Outbox(), Outbox()
    live.note(news("A"))
    saved.add(news("B", reason="first"))
    merge_outboxes({"desk": live}, {"desk": saved}, [news("ABX")], [])
    assert [[alert.token for alert in each.alerts] for each in live.waiting] == [["A", "B"]]


async def test_a_desks_incident_ends_with_its_own_token(clock):
    async with receiving(PagerDuty()) as server, dispatching(clock, pager(server) | {"tokens": ["A"]}) as dispatcher:
        await tell(dispatcher, news("X", reason="first"), news("XA"), news("XAY"), news("XY", resolved="A"))
    assert changes(server) == ["+", "-"]


@pytest.mark.parametrize(
    ("filters", "warning"),
    [
        ({"dexes": ["mian"]}, "receivers[0].dexes: mian is not watched; did you mean main?"),
        ({"tokens": ["btc"]}, "receivers[0].tokens: btc matches no watched token"),
        ({"portfolios": ["valt"]}, "receivers[0].portfolios: no portfolio is named valt; did you mean vault?"),
        ({"tokens": ["BTC"]}, "receivers: none hears of the exit cost of vault"),
        ({"tokens": ["BTC"], "portfolios": ["vault"], "dexes": ["main"]}, None),
    ],
)
def test_names_that_match_nothing_are_doubted(filters, warning):
    receiver = {"name": "desk", "type": "slack", "url": "http://receiver.invalid", **filters}
    settings = Settings(portfolios=[{"name": "vault", "addresses": ["0x" + "1" * 40]}], receivers=[receiver])
    doubts = [str(each) for each in doubts_about(settings, EPOCH)]
    assert any(each.startswith(warning) for each in doubts) if warning else doubts == []
