"""The short form of `make scenarios`: a small market, its first day, and each incident after three hours."""

from sar_monitor.simulator import SimMarket
from tests.scenarios import recording
from tests.scenarios.budgets import measure
from tests.scenarios.player import Player
from tests.scenarios.record import EARLY, branch_off, play_calm


def test_a_small_market_keeps_the_budgets_of_its_first_day(tmp_path):
    player = Player(SimMarket.real(tokens=24, seed=1), recording.MONDAY)
    calm = play_calm(player, until=EARLY)
    incidents = branch_off(player)
    calm += play_calm(player, until=recording.DAY)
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
