import math

import pytest

from sar_monitor import risk


def test_only_positions_of_that_side_whose_liquidation_price_lies_within_the_move_are_forced():
    coins, prices = [1, 2, 4, 8, 16, -32, -64, -128], [95, 94.9, 101, 0, math.nan, 104, 106, math.inf]
    assert risk.forced_notional(coins, prices, 100, 0.05, "bid").sum() == 100
    assert risk.forced_notional(coins, prices, 100, 0.05, "ask").sum() == 3_200


def test_the_deficit_is_the_slippage_beyond_each_positions_own_margin():
    assert risk.forced_deficit([26e6], 0.25, 0.05).sum() == pytest.approx(5.2e6)  # POPCAT, where HLP lost $4.9M
    assert risk.forced_deficit([100, 100, 0], [0.03, 0.03, math.inf], [0.01, 0.05, 0.01]) == pytest.approx([2, 0, 0])
