import signal

import pytest

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import QUICK, installed, webhook, write_config
from tests.support.receiver import receiving
from tests.support.virtual_time import until

pytestmark = pytest.mark.realtime


@pytest.mark.slow
async def test_sighup_reloads_risk_rules_and_receivers_without_dropping_a_socket_and_survives_a_bad_file(tmp_path):
    async with Exchange(SimMarket.paper(6), Clock()) as exchange, receiving() as receiver:
        async with installed(tmp_path, exchange, **QUICK) as daemon:
            before = await daemon.settled(lambda metrics: len(metrics.all("sar_feed_last_data_timestamp_seconds")) == 7)

            (tmp_path / "config.yaml").write_text("risk: {alpha: 95}")
            daemon.process.send_signal(signal.SIGHUP)
            kept = await daemon.settled(lambda metrics: metrics("sar_config_last_reload_successful") == 0)
            assert kept.all("sar_slippage_at_risk_ratio") == before.all("sar_slippage_at_risk_ratio")

            alerts = QUICK["alerts"] | {"rules": {"SlippageAtRiskHigh": {"threshold": "0.1%"}}}
            changes = {
                "risk": {"beta": 0.05, "tokens": {"btc": {"beta": 1}}},
                "receivers": [webhook(receiver)],
                "storage": {"path": "elsewhere"},
            }
            write_config(tmp_path, exchange, **QUICK | {"alerts": alerts}, **changes)
            daemon.process.send_signal(signal.SIGHUP)
            after = await daemon.settled(lambda metrics: metrics("sar_config_last_reload_successful") == 1)
            assert await until(lambda: receiver.events) == [("SlippageAtRiskHigh", "firing")]

    assert [line["closest"] for line in daemon.logs() if "risk.tokens" in line["event"]] == ["BTC"]
    stress = [metrics("sar_token_stress_notional_usd", token="BTC") for metrics in (before, after)]
    assert (stress[1] / stress[0], exchange.connections_opened) == (0.5, 2)
    assert [line["need_a_restart"] for line in daemon.logs() if line["event"] == "settings reloaded"] == [["storage"]]
