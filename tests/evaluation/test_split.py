"""What the book charges, and what finds no buyer, worked out by hand."""

import pytest

from sar_monitor.cli.tables import print_dex
from sar_monitor.config import RiskSettings
from sar_monitor.web import views
from tests.support.markets import report_of, token


def test_an_order_that_the_book_cannot_fill(capsys):
    # 100 coins at $50. The book takes 30 of them, 2% away, and the horizon charges 25% for the rest.
    dex = report_of(token("A", bids=[(49.99, 1e-6), (49.0, 30.0)]))
    raw = views.headlines(dex)["sides"]["bid"]["raw"]
    assert raw["unfilled_usd"] == pytest.approx(3_500, rel=0.01)
    assert raw["book_cost_usd"] == pytest.approx(30, rel=0.02)
    assert raw["stress_cost_usd"] == pytest.approx(30 + 875, rel=0.01)
    assert raw["at_least"]
    assert raw["sar_at_least"]

    print_dex(dex, RiskSettings())
    printed = " ".join(capsys.readouterr().out.split())
    assert "would cost at least" in printed
    assert "$3.50k finds no buyer" in printed


@pytest.mark.parametrize("side", ["bid", "worst", "funding"])
def test_an_order_that_it_fills(side):
    adjusted = views.headlines(report_of(token("A"), side=side))["sides"][side]["adjusted"]
    assert adjusted["book_cost_usd"] == pytest.approx(adjusted["stress_cost_usd"])
    assert (adjusted["unfilled_usd"], adjusted["at_least"], adjusted["sar_at_least"]) == (0, False, False)
