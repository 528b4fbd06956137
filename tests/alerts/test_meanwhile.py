"""An ending tells a risk that has passed from one that struck."""

import numpy as np
import pytest

from sar_monitor.facts.figures import BACKSTOP_POSITION
from sar_monitor.notify.message import compose
from sar_monitor.storage.database import Database
from tests.alerts.samples import HOUR, Days

RULE = "TokenLiquidityDrop"


def backstop(dollars):
    def edit(sample):
        sample.columns[BACKSTOP_POSITION.name] = np.array([dollars] + [0.0] * (len(sample.tokens) - 1))

    return edit


@pytest.fixture
def thin():
    """The first token has lost its bids, and has paged."""
    days = Days(interval=60)
    days.live(HOUR)
    days.live(1_200, bids=0.02, edit=backstop(0))
    assert days.severity(RULE, "T0") == "warning"
    return days


def ending(days, rule=RULE, **market):
    days.live(1_800, **market)
    message = compose([each for each in days.sent if each.rule == rule and not each.standing][-1])
    assert message.has_ended
    return message.title.partition(":")[0], message.lines[0]


def test_a_risk_that_passed(thin):
    thin.live(120, bids=0.02, mid=0.97, edit=backstop(0))
    title, line = ending(thin, mid=1.01, edit=backstop(0))
    assert title == "RESOLVED"
    assert "the price rose 1.0% (at its furthest, it fell 3.0%), and open interest in coins held" in line
    assert 'The backstop took over nothing. At its worst, the alert read "The bids near the price hold $' in line
    assert 'which is 98% less than usual"' in line


def test_a_liquidation_through_the_book_survives_a_restart(thin):
    thin.live(120, bids=0.02, mid=0.9, coins=0.7)
    thin.restart()
    title, line = ending(thin, coins=0.7)
    assert title == "IT HAPPENED"
    assert line.startswith("T0: It happened. While this alert fired, the price held (at its furthest, it fell 10.0%)")
    assert "open interest in coins fell 30.0%. $6.00M of it closed" in line


def test_positions_that_close_at_a_steady_price_are_no_liquidation(thin):
    assert ending(thin, coins=0.7)[0] == "RESOLVED"


def test_a_takeover_is_stored_with_its_incident(thin, tmp_path):
    thin.live(120, bids=0.02, edit=backstop(-3e6))
    title, line = ending(thin, edit=backstop(0))
    assert title == "IT HAPPENED"
    assert "The backstop took over $3.00M" in line

    db = Database.open(tmp_path)
    db.write(incidents=[each for each in thin.engine.finished_incidents() if each.rule == RULE])
    (stored,) = db.incidents(0, thin.now, dex=None, token="T0", standing=False, limit=9)
    db.close()
    assert stored.outcome == "struck"
    assert "$3.00M" in stored.meanwhile


def test_an_old_position_of_the_backstop_is_no_takeover_when_its_price_rises():
    days = Days(interval=60)
    days.live(HOUR)
    days.live(1_200, bids=0.02, edit=backstop(8e6))
    days.live(120, bids=0.02, mid=1.5, edit=backstop(12e6))
    assert "The backstop took over nothing" in ending(days, edit=backstop(8e6))[1]


@pytest.mark.parametrize("saved_by_an_older_release", [False, True])
def test_what_was_not_seen_is_unknown(thin, saved_by_an_older_release):
    if saved_by_an_older_release:
        for group in thin.engine.groups.values():
            for alert in group.alerts.values():
                alert.meanwhile = None
    thin.restart(down_for=0 if saved_by_an_older_release else 900)
    assert "There was no data for" in ending(thin)[1]
    assert [each for each in thin.sent if each.rule == RULE][-1].alerts[0].annotations["outcome"] == "unknown"


def test_a_market_wide_ending_is_of_the_market():
    days = Days(interval=60)
    days.live(HOUR)
    days.live(900, liquidity=0.3)
    days.live(120, liquidity=0.3, mid=0.8, coins=0.6, tokens=20)
    title, line = ending(days, "CapacityCritical", mid=0.8, coins=0.6, tokens=20)
    assert title == "IT HAPPENED"
    assert "the market's price fell 10.0%, and open interest in coins fell 20.0%" in line
    assert "What the backstop took over is unknown" in line
