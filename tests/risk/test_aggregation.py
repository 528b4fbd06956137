"""Reading a book's aggregation from its prices, against counting the digits of their decimals."""

import random
from decimal import Decimal

import pytest

from sar_monitor.risk.aggregation import coarsest_fit


@pytest.mark.parametrize(
    ("prices", "figures"),
    [
        ([], 2),
        ([1_000.0], 2),
        ([0.00098, 0.00099, 0.001, 0.0011], 2),
        ([0.00098, 0.00099, 0.001, 0.00101], 3),
        ([99.99, 100.0, 100.1], 4),
        ([100_000.0, 100_001.0], 5),
        ([0.1 + 0.2, 0.31], 2),
    ],
)
def test_prices_around_a_power_of_ten_and_a_floats_rounding(prices, figures):
    assert coarsest_fit(prices) == figures


def test_it_is_the_most_digits_that_any_price_has():
    rng = random.Random(0)
    for _ in range(2_000):
        digits, exponent = rng.randint(1, 6), rng.randint(-12, 4)
        decimals = [Decimal(rng.randrange(1, 10**digits)).scaleb(exponent + rng.randint(0, 2)) for _ in range(3)]
        most = max(len(each.normalize().as_tuple().digits) for each in decimals)
        assert coarsest_fit(map(float, decimals)) == min(max(most, 2), 5), decimals
