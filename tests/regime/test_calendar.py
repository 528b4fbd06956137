from datetime import datetime

import pytest

from sar_monitor.regime.calendar import hour_of


@pytest.mark.parametrize(
    ("moment", "on_main", "on_hip3"),
    [
        ("2026-07-17T20:59Z", False, False),  # Friday, 16:59 in New York's summer
        ("2026-07-17T21:00Z", True, True),
        ("2026-07-20T00:59Z", True, True),  # Sunday, 20:59
        ("2026-07-20T01:00Z", False, False),
        ("2026-12-04T21:30Z", False, False),  # in winter, the same hour of UTC is 16:30
        ("2026-11-25T22:00Z", False, True),  # the eve of Thanksgiving
        ("2026-11-27T01:59Z", False, True),
        ("2026-11-27T02:00Z", False, False),
        ("2026-09-07T02:00Z", False, True),  # the Sunday night before Labor Day
    ],
)
def test_which_hours_are_closed(moment, on_main, on_hip3):
    wall = datetime.fromisoformat(moment).timestamp()
    assert [hour_of(wall, has_holidays=each).is_closed for each in (False, True)] == [on_main, on_hip3]
