import json
import socket

import pytest

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support import needs
from tests.support.daemons import SAR_MONITOR, finished, webhook, write_config
from tests.support.receiver import Receiver, receiving

realtime = pytest.mark.realtime


@pytest.fixture
async def exchange():
    async with Exchange(SimMarket.paper(tokens=40), Clock()) as server:
        yield server


@pytest.fixture
def sar_monitor(tmp_path, exchange):
    def call(*arguments, **given):
        return finished(SAR_MONITOR, *arguments, "--config", write_config(tmp_path, exchange, **given), cwd=tmp_path)

    return call


@pytest.mark.slow
@realtime
async def test_snapshot_prints_the_headline_and_the_tail_as_text_or_json(sar_monitor):
    code, out, _ = await sar_monitor("snapshot", "--json")
    dex = json.loads(out)["dexes"]["main"]
    headline = dex["sides"]["bid"]["adjusted"]
    assert (code, dex["priced"], len(headline["tail"])) == (0, 40, 2)

    code, out, _ = await sar_monitor("snapshot")
    assert code == 0
    assert all(text in out for text in (f"{headline['sar']:.2%}", *headline["tail"]))


@pytest.mark.slow
@realtime
async def test_snapshot_says_that_a_dex_without_open_interest_is_idle(sar_monitor, exchange):
    for token in exchange.market.tokens.values():
        token.open_interest = 0.0
    code, out, _ = await sar_monitor("snapshot")
    assert (code, out.strip()) == (0, "main: idle. Nothing is watched, because none of its tokens has open interest.")

    code, out, _ = await sar_monitor("snapshot", "--json")
    assert (code, json.loads(out)["dexes"]["main"]["idle_reason"]) == (0, "none of its tokens has open interest")


@pytest.mark.slow
@realtime
async def test_snapshot_fails_and_prints_no_figure_when_the_exchange_is_down(sar_monitor, exchange):
    exchange.faults.down = True
    code, out, err = await sar_monitor("snapshot", "--timeout", "1")
    assert (code, out) == (1, "")
    assert "too little fresh data for a headline on main" in err


@pytest.mark.slow
@realtime
@pytest.mark.parametrize("command", ["run", "snapshot"])
async def test_a_mistyped_token_gets_a_suggestion_and_never_reaches_a_socket(sar_monitor, exchange, command):
    code, _, err = await sar_monitor(command, exchange={"include": ["btc"]})
    assert (code, exchange.unknown_coins) == (2, [])
    assert "BTC" in err


@pytest.mark.slow
@realtime
@pytest.mark.parametrize("command", ["run", "snapshot", "check-config"])
async def test_bad_settings_exit_with_2_and_no_traceback(sar_monitor, command):
    code, _, err = await sar_monitor(command, risk={"alpha": 95})
    assert code == 2
    assert "risk.alpha" in err
    assert "Traceback" not in err


@pytest.mark.slow
@realtime
async def test_check_config_connects_to_nothing(sar_monitor, exchange):
    assert (await sar_monitor("check-config"))[0] == 0
    assert (await finished(SAR_MONITOR, "check-config", "--config", needs.ROOT / "config.yaml"))[0] == 0
    assert (exchange.connections_opened, exchange.requests.total()) == (0, 0)


@pytest.mark.slow
@realtime
async def test_a_port_in_use_is_named(sar_monitor):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        code, _, err = await sar_monitor("run", http={"listen": listen})
    assert code == 1
    assert f"cannot listen on {listen}: Address already in use" in err


@pytest.mark.slow
@realtime
async def test_test_alert_reports_each_receiver_and_fails_if_one_does(sar_monitor):
    async with receiving() as good, receiving(Receiver(status=404)) as bad:
        receivers = [webhook(good, "good", severities=["critical"]), {"name": "bad", "type": "slack", "url": bad.url}]
        result = await sar_monitor("test-alert", receivers=receivers)
    assert result == (1, "ok      good: HTTP 200\nFAILED  bad: HTTP 404\n", "")
    assert good.events == [("TestAlert", "firing")]
