"""Stage 1 for the calm market: days of samples, and copies of the market for incidents to start from."""

from sar_monitor.simulator import SimMarket
from tests.scenarios.player import Pace, Player

MINUTE, HOUR, DAY = 60.0, 3_600.0, 86_400.0
MONDAY = 1_767_571_200.0  # 2026-01-05, 00:00 UTC

START_UP = Pace(step=MINUTE, polls=None, tapes=20)  # for ten minutes, in which the daemon finds most makers
FIRST_HOURS = Pace(step=MINUTE, polls=3, tapes=2)
LONG = Pace(step=10 * MINUTE, polls=8, tapes=3)


def real_player(seed, tokens=178, xyz=30):
    return Player(SimMarket.real(tokens, seed, hip3={"xyz": xyz} if xyz else None), MONDAY)


def pace_at(elapsed):
    if elapsed < 10 * MINUTE:
        return START_UP
    return FIRST_HOURS if elapsed < 70 * MINUTE else LONG


def play_calm(player, until):
    """Each step's samples, until so many seconds after the start."""
    while player.now - MONDAY < until:
        yield player.step(pace_at(player.now - MONDAY))
