"""One event is one page: people get the covering alert, and programs get them all."""

import pytest
from msgspec.structs import replace

from sar_monitor.alerts.alert import Cover
from sar_monitor.config import Settings
from tests.notify.rig import dispatching, news
from tests.notify.test_incidents import changes, pager, tell
from tests.support.receiver import receiving
from tests.support.services import PagerDuty
from tests.support.virtual_time import until

COVER = Cover("SlippageAtRiskCritical", "critical")


def covered(*alerts, **more):
    return replace(news(*alerts, **more), covered_by=(COVER,))


@pytest.mark.parametrize(
    ("kind", "filters", "takes"),
    [
        ("slack", {}, False),
        ("slack", {"rules": ["FewProviders", COVER.rule]}, False),
        ("slack", {"rules": ["FewProviders"]}, True),
        ("slack", {"severities": ["warning"]}, True),
        ("webhook", {}, True),
        ("alertmanager", {}, True),
        ("webhook", {"rules": [COVER.rule]}, False),
    ],
)
def test_who_takes_a_covered_alert(kind, filters, takes):
    given = {"name": "r", "type": kind, "url": "http://receiver.invalid", **filters}
    (receiver,) = Settings.model_validate({"receivers": [given]}).receivers
    assert receiver.takes(covered("A")) is takes


async def test_a_page_that_is_covered_later_stays_open_until_it_ends(clock):
    async with receiving(PagerDuty()) as server, dispatching(clock, pager(server)) as dispatcher:
        await tell(dispatcher, news("A", reason="first"), covered("AB"), covered("AB", reason="repeat"))
        assert len(server.payloads) == 1
        await tell(dispatcher, covered(resolved="AB"))
    assert changes(server) == ["+", "-"]


async def test_the_end_of_what_was_never_sent_is_not_sent(clock):
    async with receiving(PagerDuty()) as server, dispatching(clock, pager(server)) as dispatcher:
        await tell(dispatcher, covered("A", reason="first"), news(resolved="A"))
    assert server.payloads == []


async def test_an_alert_that_outlives_its_cover_pages(clock):
    async with receiving(PagerDuty()) as server, dispatching(clock, pager(server)) as dispatcher:
        await tell(dispatcher, covered("A", reason="first"), news("A"))
    assert changes(server) == ["+"]


async def test_an_incident_ends_with_its_token_though_covered_ones_still_fire(clock):
    async with receiving(PagerDuty()) as server, dispatching(clock, pager(server)) as dispatcher:
        await tell(dispatcher, news("A", reason="first"), covered("AB"), covered("B", "A"))
        assert changes(server) == ["+", "-"]
        await tell(dispatcher, covered(resolved="B"))
    assert len(server.payloads) == 2


async def test_chat_hears_the_end_only_of_the_tokens_that_it_heard_begin(clock):
    async with receiving() as server, dispatching(clock, {"type": "slack", "url": server.url}) as dispatcher:
        await tell(dispatcher, news("A", reason="first"), covered("AB"), covered("A", "B"), covered("AC"))
        await tell(dispatcher, news(resolved="AC"))
    _, last = server.payloads
    assert "RESOLVED" in last["text"]
    assert "C: " not in str(last).replace("UTC", "")


async def test_a_refused_page_is_offered_again_without_the_tokens_that_were_covered_since(clock):
    async with receiving(PagerDuty()) as server:
        firing = []
        async with dispatching(clock, pager(server), standing=lambda: firing) as dispatcher:
            server.status = 403
            await tell(dispatcher, news("A", reason="first"))
            firing.append(covered("AB", reason="repeat"))
            server.status = 202
            await until(lambda: not dispatcher.failing["r0"])
    assert changes(server) == ["+"]
