"""A wall is taken out of the book, whether or not its owner is known."""

import pytest

from sar_monitor import risk
from sar_monitor.evaluation import evaluate
from sar_monitor.evaluation.extensions.withdrawal import without_largest
from sar_monitor.monitor import Monitor
from sar_monitor.rules import RULES, words
from sar_monitor.simulator import SimMarket
from sar_monitor.simulator.scenarios import Wall
from sar_monitor.web import views
from tests.alerts.samples import MONDAY
from tests.portfolios.rig import plain_cost
from tests.scenarios.player import Pace, Player

PACE = Pace(60.0, polls=20, tapes=10, positions=1)


def true_slippage(player, wall, coins):
    book = player.market.tokens[wall.token].book
    return plain_cost(book, coins, {wall.owner}) / (coins * book.mid())


@pytest.mark.slow
def test_a_sampled_wall_leaves_the_book_although_the_price_has_moved():
    player = Player(SimMarket.real(20, 1), MONDAY)
    for _ in range(5):
        player.step(PACE)
    wall, began = Wall(player.market), player.now
    for _ in range(20):
        player.step(PACE, wall, began)
        dex = evaluate(player.ingest.market, player._settings(600), player.now).dexes["main"]
        row, inputs = dex.tokens.index(wall.token), dex.inputs
        found = risk.slippage(without_largest(inputs, "bid"), inputs.mid, inputs.stress.quantity).estimate[row]
        assert found == pytest.approx(true_slippage(player, wall, inputs.stress.quantity[row]), rel=0.25)


@pytest.mark.slow
def test_a_wall_whose_owner_is_never_found_is_a_wall_to_the_api_and_to_messages(monkeypatch):
    player = Player(SimMarket.real(20, 1), MONDAY)
    monitor = Monitor(player._settings(600).model_copy(update={"interval": PACE.step}), MONDAY)
    seen = []
    monkeypatch.setattr(monitor.alerts, "judge", lambda facts, *_: seen.append(facts))
    monkeypatch.setattr(player, "_poll_a_maker", lambda: None)

    def step(*scenario):
        player.step(PACE, *scenario)
        done = monitor.step(player.ingest.market, player.now, player.now)
        dex, usual = done.report.dexes["main"], done.regimes["main"].usual
        return {token: views.token(dex, usual, place) for place, token in enumerate(dex.tokens)}

    for _ in range(30):
        assert not any(view["wall"] for view in step().values())
    wall = Wall(player.market)
    wall._wall = [type(each)(wall.owner, 0.003, wall.WALL / 80) for each in wall._wall * 20]  # no order stands out
    view = step(wall, player.now)[wall.token]

    found = view["wall"]
    assert (found["side"], found["account"]) == ("bid", None)
    assert found["usd"] == pytest.approx(wall.WALL, rel=0.02)
    truth = true_slippage(player, wall, view["stress_notional_usd"] / view["mid"])
    assert found["slippage_without"] == pytest.approx(truth, rel=0.35)

    facts = seen[-1]
    assert words.cost(facts, wall.token).startswith("without a wall whose owner is unknown, liquidating")
    facts.max_slippage[wall.token] = 0.001
    assert "wall whose owner is unknown" in RULES["TokenSlippageHigh"].describe(facts, None, wall.token).cause
