"""`demo --config` and `demo --keep`, on a small market in virtual time."""

import asyncio
import json
import shlex
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from sar_monitor.cli import main, run
from sar_monitor.cli.common import BadSettings, is_simulated
from sar_monitor.cli.demo import STALE_AFTER, play
from sar_monitor.cli.demo_setup import Setup, kept, next_steps
from sar_monitor.config import HttpSettings, Settings
from sar_monitor.text import parse_time
from tests.support import services
from tests.support.receiver import Receiver, receiving
from tests.support.virtual_time import until

HTTP = HttpSettings(listen="127.0.0.1:0")
OWN_KEYS = {"pagerduty": {"routing_key": "k" * 32}, "telegram": {"token": "1:token", "chat_id": "1"}}
# True of a calm market, so it pages at once and never clears. Its hour of waiting must give way to the demo's timer.
ALWAYS = {"for": "1h", "rules": {"SlippageAtRiskCritical": {"threshold": "0.5%", "for": "1h"}}}


def setup_of(record=False, **settings):
    theirs = {"exchange": {"node_url": "${UNSET}"}, "storage": {"path": "theirs"}}
    Path("theirs.yaml").write_text(json.dumps(theirs | settings))
    return Setup.read(Path("theirs.yaml"), record=record)


async def interrupted(clock, setup, when):
    Path("demo").mkdir()
    task = asyncio.create_task(play(clock, HTTP, Path("demo"), once=False, scenario="calm", tokens=6, setup=setup))
    await until(lambda: when() or task.done())
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task


@pytest.mark.slow
async def test_every_receiver_hears_that_it_is_simulated_and_is_left_with_nothing_open(clock):
    kinds = {
        "webhook": Receiver(),
        "alertmanager": Receiver(),
        "pagerduty": services.PagerDuty(),
        "slack": services.Slack(),
        "discord": services.Discord(),
        "telegram": services.Telegram(),
    }
    heartbeat = Receiver()
    async with AsyncExitStack() as stack:
        receivers = []
        for kind, server in (kinds | {"heartbeat": heartbeat}).items():
            await stack.enter_async_context(receiving(server))
            receivers.append({"name": kind, "type": kind, "url": server.url, **OWN_KEYS.get(kind, {})})
        setup = setup_of(alerts=ALWAYS, receivers=receivers)
        await interrupted(clock, setup, lambda: all(server.payloads for server in kinds.values()))

    assert (heartbeat.attempts, Path("theirs").exists()) == (0, False)
    for kind, server in kinds.items():
        assert len(server.payloads) == server.attempts >= 2, kind
        assert all("SIMULATED" in json.dumps(payload) for payload in server.payloads), kind
    for chat in ("slack", "discord", "telegram"):
        assert "NOT AN ALL-CLEAR: SlippageAtRiskCritical on SIMULATED-main" in json.dumps(kinds[chat].payloads), chat

    incidents = {event["dedup_key"]: event["event_action"] for event in kinds["pagerduty"].payloads}
    assert incidents["sar-monitor/SlippageAtRiskCritical/SIMULATED-main"] == "resolve"
    assert set(incidents.values()) == {"resolve"}
    assert kinds["pagerduty"].payloads[0]["payload"]["summary"].startswith("[SIMULATED]")

    hooked = {alert["fingerprint"]: alert["status"] for each in kinds["webhook"].payloads for alert in each["alerts"]}
    assert set(hooked.values()) == {"resolved"}

    managed = {str(alert["labels"]): alert for alerts in kinds["alertmanager"].payloads for alert in alerts}
    for alert in managed.values():
        assert alert["labels"]["dex"].startswith("SIMULATED-")
        assert alert["labels"]["simulated"] == "true"
        assert parse_time(alert["endsAt"]) <= clock.wall()


@pytest.mark.slow
async def test_a_receiver_that_may_have_been_left_with_an_open_alert_is_named(clock):
    async with receiving() as server:

        def fail_after_the_page():
            server.status = 503 if server.payloads else 200
            return server.payloads

        setup = setup_of(alerts=ALWAYS, receivers=[{"name": "team", "type": "slack", "url": server.url}])
        with pytest.raises(click.ClickException, match="not every message reached team"):
            await interrupted(clock, setup, fail_after_the_page)


@pytest.mark.slow
async def test_a_kept_folder_serves_every_research_command_but_never_the_daemon(clock):
    folder, setup = Path("kept here"), setup_of(record=True, risk={"beta": "5%"})
    event = clock.wall() + 15
    with kept(folder, setup, STALE_AFTER):
        await play(clock, HTTP, folder, once=True, tokens=6, setup=setup)

    for line in next_steps(folder, event).splitlines()[1:]:
        arguments = shlex.split(line)[1:]
        result = CliRunner().invoke(main, arguments + ["--history", "again"] * (arguments[0] == "replay"))
        assert result.exit_code == 0, (line, result.output)
    assert is_simulated(Path("again"))
    study = json.loads(Path("validation.json").read_text())
    assert (study["simulated"], study["beta"], study["missing"]) == (True, 0.05, {})
    assert min(row["depth"] for row in study["event_peaks"]) < study["event"][3]["depth"] / 2

    with pytest.raises(click.BadParameter, match="not empty"), kept(folder, setup, STALE_AFTER):
        pass
    async with receiving() as own:
        exchange = {"ws_url": own.url.replace("http", "ws"), "info_url": own.url}
        with pytest.raises(BadSettings, match="simulated history"):
            await run._run(Settings(exchange=exchange, http=HTTP, storage={"path": folder}), None)


def test_a_demo_that_cannot_start_leaves_its_folder_free_for_another_try():
    with pytest.raises(click.ClickException), kept(Path("kept"), Setup(), STALE_AFTER):
        raise click.ClickException("the port is taken")
    assert list(Path("kept").iterdir()) == []


def test_the_vault_stands_in_for_the_portfolios_that_a_receiver_follows():
    hook = {"type": "webhook", "url": "http://127.0.0.1:9/"}
    setup = setup_of(
        portfolios=[{"name": "ours", "addresses": ["0x" + "1" * 40]}],
        receivers=[{"name": "desk", "portfolios": ["ours"], **hook}, {"name": "all", **hook}],
    )
    assert [each.portfolios for each in setup.receivers] == [("demo-vault",), ()]
    assert [each["name"] for each in setup.sections["portfolios"]] == ["demo-vault"]
