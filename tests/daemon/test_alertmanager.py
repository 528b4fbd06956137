import pytest

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import QUICK, running, webhook
from tests.support.receiver import receiving
from tests.support.servers import alertmanager
from tests.support.virtual_time import until

pytestmark = pytest.mark.realtime


def shape(value):
    if isinstance(value, dict):
        return {key: shape(each) for key, each in value.items()}
    return [shape(each) for each in value] if isinstance(value, list) else type(value)


async def test_real_alertmanagers_accept_show_and_resolve_our_alerts_and_send_the_payload_that_we_do(tmp_path):
    market, clock, only = SimMarket.paper(12), Clock(), {"rules": ["SlippageAtRiskCritical"]}
    market.set_liquidity(0.15)
    async with (
        receiving() as theirs,
        receiving() as ours,
        receiving() as unused,
        alertmanager(tmp_path / "one", theirs.url) as one,
        alertmanager(tmp_path / "two", unused.url) as two,
        Exchange(market, clock, push_interval=0.2) as exchange,
    ):
        receivers = [webhook(ours, **only), {"name": "am", "type": "alertmanager", "url": [one.url, two.url], **only}]
        async with running(exchange, clock, **QUICK, receivers=receivers) as daemon:
            for instance in (one, two):
                (alert,) = await until(instance.active)
                assert alert["labels"] == {"alertname": "SlippageAtRiskCritical", "severity": "critical", "dex": "main"}
            await until(lambda: theirs.payloads)
            page, anchor = alert["annotations"]["runbook_url"].removeprefix(daemon.url).split("#")
            assert f'id="{anchor}"' in (await daemon.get(page))[1]

            market.set_liquidity(1)
            await until(lambda: theirs.events[-1][1] == ours.events[-1][1] == "resolved")
            assert await one.active() == await two.active() == []

    for mine, real in ((ours.payloads[0], theirs.payloads[0]), (ours.payloads[-1], theirs.payloads[-1])):
        assert shape(mine) == shape(real)
        assert all(mine[key] == real[key] for key in ("version", "groupKey", "status", "groupLabels", "commonLabels"))
        assert mine["alerts"][0]["fingerprint"] == real["alerts"][0]["fingerprint"]
