"""The simulator's incidents through the daemon's own intake, and what is said of them."""

import pytest

from sar_monitor.monitor import Monitor
from sar_monitor.notify.message import compose
from sar_monitor.simulator import SimMarket
from sar_monitor.simulator.scenarios import Squeeze, Wall, Whale
from sar_monitor.web import views
from tests.alerts.samples import MONDAY
from tests.scenarios.player import Pace, Player

pytestmark = pytest.mark.slow

STEP = 60.0
PACE = Pace(STEP, polls=20, tapes=10, positions=60)


def play(kind):
    """Gives the victim, what was sent, the incidents, and each view of the victim."""
    player = Player(SimMarket.real(20, 1), MONDAY)
    settings = player._settings(expires_after=600).model_copy(update={"interval": STEP})
    monitor, sent, incidents, seen = Monitor(settings, MONDAY), [], [], []
    scenario, began = None, MONDAY + 1_800
    while player.now < began + (scenario.moments[-1][0] + 900 if scenario else STEP):
        if player.now >= began and scenario is None:
            scenario = kind(player.market)
        player.step(PACE, scenario, began)
        step = monitor.step(player.ingest.market, player.now, player.now)
        sent += step.notifications
        incidents += step.incidents
        dex = step.report.dexes["main"]
        if scenario and scenario.token in dex.tokens:
            seen.append(views.token(dex, step.regimes["main"].usual, dex.tokens.index(scenario.token)))
    return scenario.token, sent, incidents, seen


@pytest.mark.parametrize("kind", [Whale, Wall, Squeeze])
def test_an_incident_that_struck_ends_saying_so(kind):
    victim, sent, incidents, seen = play(kind)
    endings = [each for each in sent if not each.standing and not each.firing and each.alerts[0].token == victim]
    struck = [compose(each) for each in endings if compose(each).title.startswith("IT HAPPENED")]
    assert struck
    assert struck[0].lines[0].count("It happened. While this alert fired, the price") == 1
    assert any(each.outcome == "struck" for each in incidents if each.token == victim)

    walled = [view for view in seen if view["wall"]]
    assert bool(walled) == (kind is Wall)
    if walled:
        view = max(walled, key=lambda view: view["wall"]["usd"])
        assert view["wall"]["slippage_without"] > 3 * view["bid"]["adjusted_slippage"]
        assert all(each["wall"]["slippage_without"] > 0.02 for each in walled)  # about 5% is usual, with less to sell
        assert any("Without one account's wall" in compose(each).lines[0] for each in sent)
