"""One event is one page: people get the covering alert, and programs get them all."""

import pytest
from msgspec.structs import replace

from sar_monitor.alerts.alert import Cover
from sar_monitor.config import Settings
from tests.notify.rig import dispatching, news
from tests.notify.test_incidents import changes, pager, tell
from tests.support.receiver import receiving
from tests.support.services import PagerDuty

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
