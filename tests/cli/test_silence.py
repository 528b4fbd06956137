import asyncio
import json
import os
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner
from structlog.testing import capture_logs

from sar_monitor.cli.silence import command
from sar_monitor.clock import rfc3339
from sar_monitor.config import Silence
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.storage import SilenceFile, is_in_use
from tests.support.daemons import running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

RULE = "SlippageAtRiskCritical"
ADD = ("add", "--for", "2h", "--reason", "known")


@pytest.fixture
def file(tmp_path):
    return SilenceFile(tmp_path / "store")


@pytest.fixture
def silence(tmp_path, file):
    def call(*arguments, **settings):
        path = tmp_path / "config.yaml"
        path.write_text(json.dumps({"storage": {"path": str(file.folder)}, **settings}))
        return CliRunner().invoke(command, [*arguments, "--config", str(path)])

    return call


def lasting(until, reason="known"):
    return Silence.model_validate({"until": rfc3339(until), "reason": reason})


def test_a_silence_is_added_listed_and_expired(silence):
    added = silence(*ADD, "--rule", "TokenLiquidityDrop", "--dex", "main", "--token", "BTC", "--token", "ETH")
    name = added.stdout.strip()
    assert "no daemon is using" in added.stderr

    written = [{"until": "2099-01-01", "reason": "planned"}, {"until": "2020-01-01", "reason": "over"}]
    mine, theirs = silence("list", alerts={"silences": written}).stdout.splitlines()
    assert mine.startswith(name)
    assert mine.endswith("(2h left)  TokenLiquidityDrop for BTC, ETH on main: known")
    assert theirs.startswith("settings  until 2099-01-01T00:00:00Z")

    assert silence("expire", name).exit_code == 0
    assert silence("list").stdout == "No silences.\n"
    assert silence("expire", name).exit_code == 1


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        (("--rule", "monitorblnd"), "did you mean MonitorBlind?"),
        (("--for", "soon"), "a duration"),
        (("--for", "0s"), "end at once"),
        (("--reason", ""), "empty"),
        (("--reason", " "), "empty"),
        (("--token", ""), "--token"),
    ],
)
def test_a_mistake_silences_nothing(silence, file, mistake, said):
    result = silence(*ADD, *mistake)
    assert (result.exit_code, file.read()) == (2, {})
    assert said in result.stderr


def test_a_silence_that_can_match_nothing_gets_a_warning(silence):
    assert "did you mean BTC?" in silence(*ADD, "--token", "btc").stderr


def test_the_receivers_secrets_are_not_needed(silence):
    assert silence(*ADD, receivers=[{"name": "r", "type": "slack", "url": "${NOT_SET}"}]).exit_code == 0


@pytest.mark.parametrize("text", [b"", b"\xff", b'{"format": 1, "silences": {"a": {}}}', b'{"format": 2}'])
def test_a_file_that_cannot_be_understood_is_named_and_left_alone(silence, file, text):
    file.folder.mkdir()
    file.path.write_bytes(text)
    result = silence(*ADD)
    assert (result.exit_code, file.path.read_bytes()) == (1, text)
    assert str(file.path) in result.stderr


def test_format_1_is_read(file):
    file.folder.mkdir()
    keys = {"until": "2027-01-01T00:00:00.000Z", "reason": "known", "dexes": ["xyz"]}
    file.path.write_text(json.dumps({"format": 1, "silences": {"0a1b2c3d": keys}}))
    assert (file.read()["0a1b2c3d"].until, file.read()["0a1b2c3d"].dexes) == (1_798_761_600, ("xyz",))


def test_writers_at_once_lose_nothing_and_ended_silences_are_dropped(file):
    file.add(lasting(1e9), 0)
    with ThreadPoolExecutor(8) as pool:
        names = set(pool.map(lambda _: file.add(lasting(2e9), 1.5e9), range(24)))
    assert file.read().keys() == names
    assert len(names) == 24


def test_another_user_can_read_the_file_whatever_the_umask(file):
    before = os.umask(0o077)
    try:
        file.add(lasting(2e9), 0)
    finally:
        os.umask(before)
    assert stat.S_IMODE(file.path.stat().st_mode) == 0o644


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a folder away")
def test_a_folder_that_root_makes_belongs_to_the_daemons_user(tmp_path):
    os.chown(tmp_path, 10_001, 10_001)
    SilenceFile(tmp_path / "a/b").add(lasting(2e9), 0)
    assert (tmp_path / "a/b").stat().st_uid == 10_001


async def reasons(daemon):
    alerts = json.loads((await daemon.get("/api/v1/alerts"))[1])["alerts"]
    return [each["silenced"] and each["silenced"]["reason"] for each in alerts if each["labels"]["alertname"] == RULE]


async def test_a_daemon_follows_within_five_seconds_whatever_its_interval(clock, file):
    market = SimMarket.paper(2)
    market.set_liquidity(0.001)
    name = file.add(lasting(clock.wall() + 3_600, "first"), clock.wall())
    async with Exchange(market, clock) as exchange, receiving() as server:
        settings = {
            "interval": "1m",
            "storage": {"path": file.folder},
            "alerts": {"for": "0s", "rules": {RULE: {"threshold": "20%"}}},
            "receivers": [webhook(server, rules=[RULE])],
        }
        async with running(exchange, clock, **settings) as daemon:
            assert await until(lambda: reasons(daemon), within=200, every=1) == ["first"]
            assert is_in_use(file.folder)

            daemon.daemon.reload()
            good = file.path.read_bytes()
            with capture_logs() as lines:
                file.path.write_text("{")
                await asyncio.sleep(10)
            assert await reasons(daemon) == ["first"]
            assert sum("silences were not read" in line["event"] for line in lines) == 1
            assert server.payloads == []

            file.path.write_bytes(good)
            file.expire(name, clock.wall())
            await until(lambda: server.events == [(RULE, "firing")], within=5)

            file.add(lasting(clock.wall() + 3_600, "second"), clock.wall())
            await asyncio.sleep(5)
            assert await reasons(daemon) == ["second"]
    assert not is_in_use(file.folder)
