import pytest

from sar_monitor.text import percent


@pytest.mark.parametrize(
    ("ratio", "digits", "shown"),
    [
        (1 / 720, 0, "0.1%"),
        (719 / 720, 0, "99.9%"),
        (0.00004, 2, "0.004%"),
        (1e-8, 0, "<0.0001%"),
        (1 - 1e-8, 1, ">99.9999%"),
        (0, 0, "0%"),
        (sum([0.1] * 10), 0, "100%"),
        (0.126, 0, "13%"),
        (1.001, 0, "100%"),
    ],
)
def test_only_none_is_0_percent_and_only_all_is_100(ratio, digits, shown):
    assert percent(ratio, digits) == shown
