"""Files of each format, of one simulated token at 5% of its liquidity. Never regenerate them.

A release wrote formats 1 and 2. The database of format 3 is that of format 2, migrated, with a made-up portfolio.
"""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.storage import FILE_NAME, recording
from sar_monitor.storage.schema import MIGRATIONS
from tests.research.cli import sar_monitor
from tests.support.daemons import running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

FORMATS = Path(__file__).with_name("formats")
TRUE_SLIPPAGE = pytest.approx(0.14248, rel=0.03)


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
async def test_a_database_opens_with_its_history_its_makers_and_its_undelivered_page(clock, version):
    Path("data").mkdir()
    with closing(sqlite3.connect(f"data/{FILE_NAME}")) as db:
        db.executescript((FORMATS / f"database-{version}.sql").read_text())
    async with Exchange(SimMarket.paper(1), clock) as exchange, receiving() as receiver:
        exchange.faults.down = True
        async with running(exchange, clock, exchange={"sampling": {}}, receivers=[webhook(receiver)]) as daemon:
            await until(lambda: len(receiver.events) == 2)  # the page, and a reminder since the receiver's URL is new
            assert set(receiver.events) == {("SlippageAtRiskCritical", "firing")}
            assert (await daemon.metrics())("sar_sampled_accounts", kind="makers") == 3
    row = json.loads(sar_monitor("export", "--tokens", "--format", "jsonl").stdout.splitlines()[0])
    assert (row["token"], row["slippage"]) == ("BTC", TRUE_SLIPPAGE)


@pytest.mark.parametrize("version", range(1, recording.VERSION + 1))
def test_a_recording_replays(version):
    (line,) = sar_monitor("replay", FORMATS / f"recording-{version}.tsv.gz", "--json").stdout.splitlines()
    assert json.loads(line)["dexes"]["main"]["sides"]["bid"]["raw"]["sar"] == TRUE_SLIPPAGE
