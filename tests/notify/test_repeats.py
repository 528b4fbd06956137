"""What Alertmanager must hear more than once, whatever its clock says."""

import asyncio

import msgspec
import pytest
from msgspec.structs import replace

from sar_monitor.clock import Clock
from sar_monitor.notify.message import compose
from tests.daemon.test_alertmanager import shipped_config
from tests.notify.rig import dispatching, news
from tests.support.receiver import Receiver, receiving
from tests.support.servers import alertmanager
from tests.support.virtual_time import until


class Skewed(Clock):
    def __init__(self, ahead):
        super().__init__()
        self.ahead = ahead

    def wall(self):
        return super().wall() + self.ahead


def to(*servers, **more):
    return {"type": "alertmanager", "url": [each.url for each in servers], **more}


def fired(clock, **about):
    page = news([""], reason="first", **about)
    return replace(page, alerts=[replace(page.alerts[0], starts_at=clock.wall() - 30)])


def ended(page, clock):
    return replace(page, reason="resolved", alerts=[replace(page.alerts[0], ends_at=clock.wall())])


def told(payloads):
    """Each alert posted: +A for a firing one, and -A for a resolved one."""
    alerts = [alert for payload in payloads for alert in payload]
    return [("-" if "ending" in each["annotations"] else "+") + each["labels"].get("token", "") for each in alerts]


async def is_empty(server):
    return not await server.active()


@pytest.mark.realtime
@pytest.mark.parametrize("ahead", [0.05, 180, 1_200, -0.05, -1_200])
async def test_an_alert_fires_and_ends_in_a_real_alertmanager_whose_clock_differs(tmp_path, ahead):
    clock = Skewed(ahead)
    async with receiving() as pager, alertmanager(tmp_path / "am", pager.url) as server:
        page = fired(clock)
        async with dispatching(clock, to(server, expires_after="10m"), standing=lambda: [page]) as dispatcher:
            await until(lambda: pager.events, within=8)
            dispatcher.submit([ended(page, clock)])
            await until(lambda: is_empty(server), within=8)
            await until(lambda: pager.events[-1][1] == "resolved", within=8)


@pytest.mark.realtime
@pytest.mark.slow
async def test_a_page_that_ends_while_inhibited_is_closed_when_its_cover_ends(tmp_path):
    clock = Clock()
    warning = fired(clock, rule="SlippageAtRiskHigh")
    capacity = fired(clock, rule="CapacityCritical", severity="critical")
    async with (
        receiving() as pager,
        alertmanager(tmp_path / "am", config=shipped_config(on_call=pager, standing=pager)) as server,
        dispatching(clock, to(server)) as dispatcher,
    ):
        for page in (warning, capacity):
            dispatcher.submit([page])
            await until(lambda page=page: (page.rule, "firing") in pager.events)
        dispatcher.submit([ended(warning, clock)])
        await asyncio.sleep(2.5)  # Alertmanager drops it at its next update
        assert (warning.rule, "resolved") not in pager.events
        dispatcher.submit([ended(capacity, clock)])
        await until(lambda: (warning.rule, "resolved") in pager.events, within=8)


async def test_an_end_waits_for_a_cover_that_lasts_hours(clock):
    capacity = fired(clock, rule="CapacityCritical", severity="critical")
    async with receiving() as server, dispatching(clock, to(server)) as dispatcher:
        dispatcher.submit([capacity, news(resolved="A", rule="TokenLiquidityDrop"), news(resolved="B")])
        await asyncio.sleep(7_200)
        server.payloads.clear()
        dispatcher.submit([ended(capacity, clock)])
        await asyncio.sleep(600)
        assert set(told(server.payloads)) == {"-", "-A"}
        assert dispatcher.outboxes["r0"].repeats.endings == []


async def test_every_instance_hears_an_end_for_five_minutes_across_a_restart(clock):
    async with receiving() as one, receiving() as two:
        async with dispatching(clock, to(one, two)) as dispatcher:
            dispatcher.submit([news("A"), news(resolved="A")])
            await asyncio.sleep(100)
            saved = msgspec.json.encode(dispatcher.outboxes)
        async with dispatching(clock, to(one, two), saved=saved):
            await asyncio.sleep(190)
            before = len(one.payloads), len(two.payloads)
            await asyncio.sleep(3_600)
    for server, count in zip((one, two), before, strict=True):
        assert told(server.payloads[count:]) == ["-A"]
        assert len({payload[0]["endsAt"] for payload in server.payloads[-7:]}) == 1


@pytest.mark.parametrize("status", [200, 400, 503])
async def test_a_repeated_end_never_follows_a_newer_firing(clock, status):
    async with receiving() as server, dispatching(clock, to(server)) as dispatcher:
        dispatcher.submit([news(resolved="AB")])
        await asyncio.sleep(10)
        server.status = status
        dispatcher.submit([news("A", reason="first")])
        await asyncio.sleep(1)
        server.status = 200
        server.payloads.clear()
        await asyncio.sleep(400)
    assert set(told(server.payloads)) - {"+A"} == {"-B"}


async def test_an_outage_does_not_use_up_the_repeats(clock):
    async with receiving() as server, dispatching(clock, to(server)) as dispatcher:
        dispatcher.submit([news(resolved="A")])
        await dispatcher.drain()
        server.status = 503
        await asyncio.sleep(900)
        server.status = 200
        server.payloads.clear()
        await asyncio.sleep(60)
    assert "-A" in told(server.payloads)


async def test_what_was_accepted_is_kept_alive_while_a_refused_update_waits_out_a_silence(clock):
    firing, silences = [], []
    hooks = {"standing": lambda: firing, "silenced": lambda *_: bool(silences)}
    async with receiving(Receiver()) as server, dispatching(clock, to(server), **hooks) as dispatcher:
        dispatcher.submit([news("A", reason="first")])
        await dispatcher.drain()
        server.status = 403
        dispatcher.submit([news("AB")])
        await until(lambda: dispatcher.failing["r0"])
        firing.append(news("AB", reason="repeat"))
        silences.append("all")
        server.status = 200
        server.payloads.clear()
        await asyncio.sleep(200)
        assert told(server.payloads) == ["+A"] * 3
        silences.clear()
        await until(lambda: "+B" in told(server.payloads), within=10)


@pytest.mark.parametrize(
    ("rule", "label", "counts"),
    [("FewProviders", "2", False), ("CapacityLow", "no", False), ("CapacityLow", "2", True)],
)
def test_only_a_capacity_rules_count_is_a_halving(rule, label, counts):
    page = replace(news("A", rule=rule), extra_labels={"halvings": label})
    assert ("further halving" in compose(page).title) == counts
