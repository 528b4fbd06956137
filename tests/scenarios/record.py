"""Stage 1: play a calm market, and incidents that branch off it, and keep the samples."""

from sar_monitor.simulator import SimMarket
from sar_monitor.simulator.scenarios import Cascade, Outage, Squeeze, SuddenCascade, Wall, Whale
from tests.scenarios.player import Pace, Player
from tests.scenarios.recording import DAY, HOUR, MINUTE, MONDAY, WEEK, Incident, Recording

LIVE = Pace(step=5.0, polls=None, tapes=5)
FINDING_MAKERS = Pace(step=MINUTE, polls=None, tapes=20)
BY_MINUTES = Pace(step=MINUTE, polls=3, tapes=2, positions=30)
LONG = Pace(step=10 * MINUTE, polls=8, tapes=3, positions=60)
LONGER = Pace(step=20 * MINUTE, polls=8, tapes=3, positions=60)

EARLY, LATE = 3 * HOUR, 8 * DAY  # when incidents branch off

# Each incident's scenario, and its pace until so many seconds in. None goes on for long past its budget.
INCIDENTS = {
    "sudden": (SuddenCascade, {6 * MINUTE: LIVE}),
    "squeeze": (Squeeze, {3 * MINUTE: LIVE}),
    "wall": (Wall, {Wall.PULLED - 10 * MINUTE: BY_MINUTES}),
    "whale": (Whale, {Whale.FALLS - 10 * MINUTE: BY_MINUTES}),
    "outage": (Outage, {Outage.BACK + 2 * MINUTE: LIVE}),
    "36 hours": (Cascade, {Cascade.BREAKS - 6 * HOUR: LONGER}),
}
WHOLE_CRISIS = (SuddenCascade, {10 * MINUTE: BY_MINUTES, SuddenCascade.RECOVERED + 10 * MINUTE: LONG})
CALM = {10 * MINUTE: FINDING_MAKERS, 70 * MINUTE: BY_MINUTES, float("inf"): LONG}


def record(seed, days, tokens=178, xyz=30, paper_tokens=184):
    player = Player(SimMarket.real(tokens, seed, hip3={"xyz": xyz} if xyz else None), MONDAY)
    calm, incidents = [], []
    for branch in (EARLY, LATE - WEEK, LATE):
        if branch > days * DAY:
            break
        calm += play_calm(player, until=branch)
        incidents += branch_off(player)
    calm += play_calm(player, until=days * DAY)
    if paper_tokens:
        incidents.append(paper_cascade(seed, paper_tokens))
    return Recording(calm, incidents)


def play_calm(player, until, stride=1):
    """`stride` makes every step so many times longer. A pace that has its own count of polls keeps it."""
    steps = []
    while player.now - MONDAY < until:
        steps.append(player.step(_pace_at(CALM, player.now - MONDAY, stride)))
    return steps


def branch_off(calm_player, stride=1):
    """The incidents that start from here. The calm run goes on untouched."""
    branch = calm_player.now - MONDAY
    player = calm_player.copy()
    # Ten minutes at the daemon's own rate of polls, after which samples of makers expire as usual.
    lead_in = [player.step(FINDING_MAKERS) for _ in range(10)] + [player.step(LIVE) for _ in range(6)]
    chosen = {"first crisis": WHOLE_CRISIS} if branch == LATE - WEEK else INCIDENTS
    return [_play(name, branch, lead_in, player.copy(), *plan, stride) for name, plan in chosen.items()]


def paper_cascade(seed, tokens):
    """The 36 hours on the paper's own market, which has a calm run of its own."""
    player = Player(SimMarket.paper(tokens, seed), MONDAY)
    lead_in = [player.step(FINDING_MAKERS) for _ in range(5)] + [player.step(LONGER) for _ in range(9)]
    return _play("36 hours, paper", 0.0, lead_in, player, *INCIDENTS["36 hours"])


def _play(name, branch, lead_in, player, kind, paces, stride=1):
    scenario, began = kind(player.market), player.now
    steps = list(lead_in)
    while player.now - began < max(paces):
        steps.append(player.step(_pace_at(paces, player.now - began, stride), scenario, began))
    return Incident(name, branch, began, scenario.token, steps)


def _pace_at(paces, elapsed, stride):
    pace = next(pace for until, pace in paces.items() if elapsed < until)
    return pace._replace(step=stride * pace.step)
