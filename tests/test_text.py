import pytest

from sar_monitor.text import chosen, percent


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


@pytest.mark.parametrize(
    ("ratio", "digits", "text"), [(0.025, 0, "2.5%"), (1 - 0.95, 0, "5%"), (0.03, 2, "3.00%"), (0.00125, 2, "0.125%")]
)
def test_a_setting_is_never_rounded(ratio, digits, text):
    assert chosen(ratio, digits) == text
