"""Plays calm runs, and the cases that branch off them, at a pace that is close only where it matters."""

from sar_monitor.simulator import SimMarket
from tests.scenarios.case import FULL
from tests.scenarios.changes import DaemonDown, Script
from tests.scenarios.player import Pace, Player
from tests.scenarios.recording import HOUR, MINUTE, Step

LIVE = Pace(step=5.0, polls=None, tapes=5)
NEARLY_LIVE = Pace(step=15.0, polls=None, tapes=5)
FINDING_MAKERS = Pace(step=MINUTE, polls=None, tapes=20)
BY_MINUTES = Pace(step=MINUTE, polls=3, tapes=2, positions=30)


def long_steps(seconds):
    return Pace(step=seconds, polls=4, tapes=1, positions=40) if seconds > MINUTE else BY_MINUTES


# The pace until so long after a first start, or after a jump.
AFTER_START = {10 * MINUTE: FINDING_MAKERS, HOUR: long_steps(10 * MINUTE)}
AFTER_JUMP = {2 * MINUTE: LIVE, 5 * MINUTE: NEARLY_LIVE, 10 * MINUTE: BY_MINUTES, 3 * HOUR: long_steps(HOUR / 3)}
LEAD_IN = 10 * MINUTE  # before a case or a jump, so that the measures over minutes have calm minutes to go by


def market_of(calm, seed, size):
    if calm.shape == "paper":
        return SimMarket.paper(size.main, seed)
    market = SimMarket.real(size.main, seed, hip3={"xyz": FULL.xyz})
    _thin_out(market, "xyz", size.xyz)
    return market


def _thin_out(market, dex, count):
    """Keep the largest tokens, and others of every size.

    A dex that is drawn small has half of its open interest in one token. The largest of the real `xyz` has 15%.
    """
    largest_first = [name for name, token in market.tokens.items() if token.dex == dex]
    large = count // 2
    others = largest_first[large:]
    kept = {others[place * len(others) // (count - large)] for place in range(count - large)}
    for name in others:
        if name not in kept:
            market.delist(name)


class CalmRun:
    """The same steps, whichever cases branch off it."""

    def __init__(self, calm, seed, size):
        self.steps = []
        self._calm = calm
        self._player = Player(market_of(calm, seed, size), calm.start)
        self._led_in = None, []  # the player at the start of the last case, and the steps that led there

    def play_until(self, time):
        while self._player.now < time:
            age = self._player.now - self._calm.start
            pace = _pace_after(AFTER_START, age) or long_steps(HOUR)
            self.steps.append(Step(pace.step, self._player.step(pace)))

    def play(self, case):
        """Its steps, which follow those of the calm run up to `branch_of(case)`. Cases must come in order of time."""
        player, steps = self._lead_in(case)
        script = Script(case.changes, player.market)
        downtime = sum(change.lasts for change in case.changes if isinstance(change, DaemonDown))
        if downtime:
            script.play(downtime)
            player.restart(after=downtime)
        while player.now < case.began + case.lasts:
            elapsed = player.now - case.began
            pace = _pace_of(case, elapsed)
            steps.append(Step(pace.step, player.step(pace, script, case.began), restarted=0 < downtime == elapsed))
        return steps

    def _lead_in(self, case):
        player, steps = self._led_in
        if player is None or player.now != case.began:
            self.play_until(branch_of(case))
            player = self._player.copy()
            paces = [long_steps(case.began - LEAD_IN - player.now)] + [FINDING_MAKERS] * round(LEAD_IN / MINUTE)
            steps = [Step(pace.step, player.step(pace)) for pace in paces]
            self._led_in = player, steps
        return player.copy(), list(steps)


def branch_of(case):
    """When it leaves the calm run."""
    if case.after % HOUR or case.after < 2 * HOUR:
        raise ValueError(f"{case.name}: `after` must be a whole number of hours, and 2 at least")
    return case.began - HOUR


def _pace_of(case, elapsed):
    jumps = [jump for change in case.changes for jump in change.jumps]
    last = max((jump for jump in jumps if jump <= elapsed), default=None)
    ahead = min((jump - elapsed for jump in jumps if jump > elapsed), default=float("inf"))
    pace = (last is not None and _pace_after(AFTER_JUMP, elapsed - last)) or long_steps(case.step)
    if pace.step > MINUTE and ahead <= LEAD_IN:
        pace = BY_MINUTES
    room = ahead - LEAD_IN if pace.step > MINUTE else ahead
    return pace._replace(step=min(pace.step, room, case.lasts - elapsed))


def _pace_after(paces, elapsed):
    return next((pace for until, pace in paces.items() if elapsed < until), None)
