"""The shipped Alertmanager settings, in a real Alertmanager."""

import pytest
from msgspec.structs import replace

from sar_monitor.clock import Clock
from tests.daemon.test_alertmanager import shipped_config
from tests.notify.rig import dispatching, news
from tests.support.receiver import receiving
from tests.support.servers import alertmanager
from tests.support.virtual_time import until

pytestmark = pytest.mark.realtime

COVERED = ["SlippageAtRiskHigh", "SlippageAtRiskCritical", "TailExposureExceedsFund", "SlippageTrendRising"]
COVERED += ["SlippageJump", "DepthCollapse", "TokenLiquidityDrop", "CapacityLow"]


def alert(rule, severity="critical", dex="main", **labels):
    return replace(news([""], reason="first", rule=rule, severity=severity), dex=dex, extra_labels=labels)


async def test_capacity_inhibits_what_it_covers_and_each_halving_pages_anew(tmp_path):
    covered = [alert(rule, severity) for rule in COVERED for severity in ("critical", "warning")]
    covered.append(alert("SlippageJump", "warning", "xyz"))
    others = [alert("MonitorBlind"), alert("OpenInterestSurge"), alert("DepthCollapse", dex="xyz")]
    others += [alert("SlippageJump", "warning", "flx"), alert("CapacityLow", "warning", "xyz")]
    capacity = alert("CapacityCritical")

    def paged():
        firing = [payload for payload in on_call.payloads if payload["status"] == "firing"]
        return sorted(sorted(payload["groupLabels"].items()) for payload in firing)

    def groups(*notifications):
        return sorted(sorted(each.labels().items()) for each in notifications)

    async with receiving() as on_call, receiving() as standing:
        config = shipped_config(on_call=on_call, standing=standing)
        config["route"] |= {"group_wait": "2s", "group_interval": "2s"}
        async with (
            alertmanager(tmp_path / "am", config=config) as server,
            dispatching(Clock(), {"type": "alertmanager", "url": server.url}) as dispatcher,
        ):
            dispatcher.submit([capacity, others[-1], *covered, *others[:-1]])
            await until(lambda: len(paged()) > len(others))
            assert paged() == groups(capacity, *others)
            assert sum(bool(each["status"]["inhibitedBy"]) for each in await server.active()) == len(covered)

            halved = alert("CapacityCritical", halvings="1")
            dispatcher.submit([capacity.withdrawn("it has halved", "louder"), halved])
            await until(lambda: ("CapacityCritical", "resolved") in on_call.events)
            await until(lambda: len(paged()) > len(others) + 1)
            assert paged() == groups(capacity, halved, *others)
