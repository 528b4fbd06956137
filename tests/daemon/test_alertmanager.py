import asyncio

import pytest
from ruamel.yaml import YAML

from sar_monitor.clock import Clock
from sar_monitor.config import Settings
from sar_monitor.monitor import Monitor
from sar_monitor.simulator import Exchange, SimMarket
from tests.notify.rig import dispatching
from tests.scenarios.player import Pace, Player
from tests.support import needs
from tests.support.daemons import QUICK_PAGES, running, webhook
from tests.support.length import length
from tests.support.receiver import receiving
from tests.support.servers import alertmanager
from tests.support.virtual_time import until

pytestmark = pytest.mark.realtime


def shape(value):
    if isinstance(value, dict):
        return {key: shape(each) for key, each in value.items()}
    return [shape(each) for each in value] if isinstance(value, list) else type(value)


@pytest.mark.slow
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
        async with running(exchange, clock, **QUICK_PAGES, receivers=receivers) as daemon:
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


def shipped_config(**webhooks):
    """With a webhook added to each receiver, and updates that do not wait five minutes."""
    config = YAML(typ="safe").load(needs.ROOT / "deploy/alertmanager/alertmanager.yml")
    config["route"]["group_interval"] = "1s"
    for receiver in config["receivers"]:
        receiver["webhook_configs"] = [{"url": webhooks[receiver["name"].replace("-", "_")].url}]
    return config


def severities(receiver):
    return {alert["labels"]["severity"] for payload in receiver.payloads for alert in payload["alerts"]}


@pytest.mark.slow
async def test_the_shipped_route_pages_nobody_for_a_calm_markets_sar_and_once_for_a_cascade(tmp_path):
    """The market is hurried, but alerts carry the real time: Alertmanager skips `group_wait` for one that is old."""
    clock, market = Clock(), SimMarket.real(length(short=20, full=40), seed=1)
    player = Player(market, clock.wall() // 86_400 * 86_400 - 86_400)
    monitor = Monitor(Settings.model_validate({"interval": "1m"}), player.now)
    critical = "SlippageAtRiskCritical"

    def heard(receiver):
        return [status for rule, status in receiver.events if rule == critical]

    async with (
        receiving() as on_call,
        receiving() as standing,
        alertmanager(tmp_path / "am", config=shipped_config(on_call=on_call, standing=standing)) as server,
        dispatching(
            clock, {"type": "alertmanager", "url": server.url}, standing=lambda: monitor.alerts.standing(clock.wall())
        ) as dispatcher,
    ):

        async def play(minutes):
            for _ in range(minutes):
                samples = player.step(Pace(60, polls=2, tapes=2, positions=length(short=10, full=None)))
                dispatcher.submit(monitor.judge(samples, player.now, clock.wall()))
                await dispatcher.drain()
                await asyncio.sleep(0.01)  # lets the receivers answer, or Alertmanager would send again

        await play(90)
        await until(lambda: heard(standing))
        assert on_call.events == []
        assert set(heard(standing)) == {"firing"}

        market.set_liquidity(0.25)
        await play(2)
        await until(lambda: on_call.events and "resolved" in heard(standing))
        await asyncio.sleep(3)  # for any page that is not inhibited
        assert on_call.events == [("CapacityCritical", "firing")]

    assert severities(standing) == {"info"}
    assert "info" not in severities(on_call)
