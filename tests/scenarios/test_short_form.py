"""The short form of `make scenarios`: a small market, its first day, and each incident after three hours."""

import pytest

from sar_monitor.simulator import SimMarket
from tests.scenarios import recording
from tests.scenarios.budgets import measure
from tests.scenarios.player import Player
from tests.scenarios.record import EARLY, branch_off, play_calm
from tests.support.length import length


@pytest.mark.slow
def test_a_small_market_keeps_the_budgets_of_its_first_day(tmp_path):
    stride = length(short=5, full=1)
    player = Player(SimMarket.real(tokens=length(short=12, full=24), seed=1), recording.MONDAY)
    calm = play_calm(player, EARLY, stride)
    incidents = branch_off(player, stride)
    calm += play_calm(player, recording.DAY, stride)
    recording.save(recording.Recording(calm, incidents), tmp_path, seed=1)

    lines = measure(recording.load(tmp_path, seed=1))
    assert {line.case.split(",")[0] for line in lines} == {
        "calm",
        "sudden",
        "squeeze",
        "wall",
        "whale",
        "outage",
        "36 hours",
    }
    assert [line for line in lines if not line.holds] == []
