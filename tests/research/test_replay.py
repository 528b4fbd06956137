import asyncio
import gzip
import json
import re
from pathlib import Path

import pytest

from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.web import views
from tests.research.cli import sar_monitor
from tests.support.daemons import InProcess, running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import EPOCH

FOLDER = Path("data/recordings")


class Witness(InProcess):
    def __init__(self):
        self.snapshots, self.alerts = [], []

    def evaluated(self, report):
        self.snapshots.append(views.snapshot(self.daemon.status.step, report.time))

    def notified(self, notification):
        self.alerts.append(notification.alerts[0].annotations["summary"])


async def record(clock, seconds=60, **storage):
    async with Exchange(SimMarket.paper(6), clock) as exchange:
        async with running(exchange, clock, Witness(), storage={"record": True, **storage}) as live:
            await asyncio.sleep(seconds + 1)
    return live


def evaluations(*arguments, **settings):
    return [json.loads(line) for line in sar_monitor("replay", *arguments, "--json", **settings).stdout.splitlines()]


@pytest.mark.slow
async def test_a_replay_gives_the_live_runs_figures_and_alerts_exactly_and_touches_nothing(clock):
    await asyncio.sleep(3_500 - EPOCH % 3_600)  # so that the recording rotates
    market = SimMarket.paper(8, hip3={"xyz": 2})
    async with Exchange(market, clock, drift=True) as exchange, receiving() as receiver:
        exchange.node.refused = {"ETH", "SOL"}
        feeds = {"sampling": {}, "node_url": exchange.node_url, "dexes": ["main", "xyz"]}
        async with running(exchange, clock, Witness(), exchange=feeds, storage={"record": True}) as live:
            await asyncio.sleep(60)
            market.set_liquidity(0.15)
            await exchange.send_raw('{"channel":\n"l2Book", nonsense')
            await asyncio.sleep(120)
            exchange.node.reset()
            exchange.faults.silent_layers = {3, 2}
            await asyncio.sleep(120)
        database = Path("data/sar-monitor.db").read_bytes()
        timeline = sar_monitor("replay", FOLDER, receivers=[webhook(receiver)]).stdout.splitlines()[:-1]
        await asyncio.sleep(5)
    assert (len(list(FOLDER.iterdir())), receiver.attempts, Path("data/sar-monitor.db").read_bytes()) == (
        2,
        0,
        database,
    )
    assert evaluations(FOLDER) == live.snapshots
    assert len(timeline) == len(live.alerts) > 2
    # A recording does not keep the feed's errors, or which daemon made it.
    only_live = r"(The last error was from|The exchange does not send) .*?\. |(?<=daemon) on \S+ \(\S+\)"
    summaries = [re.sub(only_live, "", summary) for summary in live.alerts]
    assert [(summary, line) for summary, line in zip(summaries, timeline, strict=True) if summary not in line] == []


async def test_a_replay_follows_other_settings_and_can_write_history(clock):
    live = await record(clock, 120)
    settings = {"interval": "20s", "risk": {"beta": 0.2}, "exchange": {"include": ["ETH"]}}
    replayed = evaluations(FOLDER, "--history", "past", **settings)
    (eth,) = replayed[-1]["dexes"]["main"]["tokens"]
    assert len(replayed) in (5, 6)
    assert eth["stress_notional_usd"] == 2 * live.snapshots[-1]["dexes"]["main"]["tokens"][1]["stress_notional_usd"]
    assert ",main,ETH,bid," in sar_monitor("export", "--tokens", storage={"path": "past"}).stdout
    assert "already holds a database" in sar_monitor("replay", FOLDER, "--history", "data", code=2).stderr


async def test_a_restart_is_replayed_as_one(clock):
    first = await record(clock)
    await asyncio.sleep(7_200)
    second = await record(clock)
    replayed = evaluations(FOLDER)
    assert [each["dexes"]["main"]["sides"] for each in replayed] == [
        each["dexes"]["main"]["sides"] for each in first.snapshots + second.snapshots
    ]


async def test_standard_tools_read_a_recording(clock):
    await record(clock, 6)
    first, *lines = gzip.decompress(next(FOLDER.iterdir()).read_bytes()).decode().splitlines()
    books = [
        json.loads(data)
        for _, source, data in (line.split("\t") for line in lines)
        if source == "books" and '"levels"' in data
    ]
    assert (first, books[0]["data"]["coin"]) == ("#sar-monitor recording\t2", "BTC")


async def test_a_file_cut_by_a_crash_reads_up_to_the_cut_with_a_warning(clock):
    live, (path,) = await record(clock), FOLDER.iterdir()
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    result = sar_monitor("replay", FOLDER, "--json")
    replayed = [json.loads(line) for line in result.stdout.splitlines()]
    assert "cut short" in result.stderr
    assert 4 < len(replayed) < 12
    assert replayed == live.snapshots[: len(replayed)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"#sar-monitor recording\t3\n"), "from a newer sar-monitor"),
        (gzip.compress(b"hello\n"), "is not a sar-monitor recording"),
        (b"plain text", "is not a gzip file"),
    ],
    ids=["newer", "other", "plain"],
)
def test_what_is_not_a_recording_is_refused(content, message):
    Path("x.tsv.gz").write_bytes(content)
    assert message in sar_monitor("replay", "x.tsv.gz", code=1).stderr


@pytest.mark.slow
async def test_a_thinned_recording_is_smaller_and_replays_at_its_own_pace(clock):
    live = await record(clock, 300, record_interval="1m")
    sides = {each["time"]: each["dexes"]["main"]["sides"] for each in live.snapshots}
    replayed = evaluations(FOLDER)
    assert [each["dexes"]["main"]["sides"] == sides[each["time"]] for each in replayed] == [True] * 5
    assert gzip.decompress(next(FOLDER.iterdir()).read_bytes()).count(b'"levels"') == 5 * 6 * 4


@pytest.mark.slow
async def test_recordings_stay_within_their_cap(clock):
    await record(clock, 400, record_max_size="300kB")
    assert 150_000 < sum(path.stat().st_size for path in FOLDER.iterdir()) <= 300_000


async def test_a_recorder_that_cannot_write_counts_its_losses_and_stops_nothing(clock):
    FOLDER.parent.mkdir()
    FOLDER.touch()
    live = await record(clock, 20)
    assert live.daemon.status.recorder.lost > 0
    assert live.dex.priced == 6


@pytest.mark.slow
async def test_the_notifications_file_holds_what_a_live_webhook_was_sent(clock):
    def essence(payload):
        alerts = [(each["labels"], each["startsAt"], each["annotations"]["summary"]) for each in payload["alerts"]]
        return list(payload), payload["groupKey"], payload["status"], alerts

    market = SimMarket.paper(6)
    market.set_liquidity(0.15)
    rules = {"FewProviders": {"threshold": 1000, "adapt": True}, "SlippageAtRiskCritical": {"adapt": False}}
    settings = {"alerts": {"rules": rules}}
    async with Exchange(market, clock) as exchange, receiving() as receiver:
        async with running(exchange, clock, storage={"record": True}, receivers=[webhook(receiver)], **settings):
            await asyncio.sleep(302)
    printed = sar_monitor("replay", FOLDER, "--notifications", "sent.jsonl", **settings).stdout.splitlines()[:-1]
    lines = [json.loads(line) for line in Path("sent.jsonl").read_text().splitlines()]
    assert sorted((essence(line["payload"]) for line in lines), key=str) == sorted(
        map(essence, receiver.payloads), key=str
    )
    assert {tuple(line) for line in lines} == {("time", "reason", "payload")}
    assert lines[0]["reason"] == "first"
    severities = [line["payload"]["commonLabels"]["severity"] for line in lines]
    assert {"info", "critical"} <= set(severities)
    assert [line.split()[2] for line in printed] == severities

    (recording,) = FOLDER.iterdir()
    assert "being replayed" in sar_monitor("replay", FOLDER, "--notifications", recording, code=2).stderr
    assert "cannot be written" in sar_monitor("replay", FOLDER, "--notifications", "no/file", code=2).stderr
