import random
import sqlite3
from contextlib import closing

import pytest

from sar_monitor.storage import FILE_NAME
from tests.soak.kills import story
from tests.soak.kills.story import KILLS_A_STORY, Story, Tally

pytestmark = pytest.mark.realtime


@pytest.mark.slow
async def test_a_kill_in_each_phase_loses_nothing(tmp_path):
    tally = Tally()
    await Story(tmp_path, random.Random(0), tally).run()
    assert (tally.violations, tally.kills.total()) == ([], KILLS_A_STORY)
    assert tally.alerts >= 6


@pytest.mark.slow
async def test_the_audit_catches_a_disk_that_forgets(tmp_path, monkeypatch):
    def forget(data):
        with closing(sqlite3.connect(data / FILE_NAME)) as db:
            db.executescript("DELETE FROM state; PRAGMA foreign_keys = ON; DELETE FROM samples WHERE id = 2")

    monkeypatch.setattr(story, "OWED_WITHIN", 1.0)
    tally = Tally()
    await Story(tmp_path, random.Random(0), tally, after_kill=forget).run(turns=())
    assert any("a notification was never sent again" in each for each in tally.violations)
    assert any("1 rows of history were lost" in each for each in tally.violations)
