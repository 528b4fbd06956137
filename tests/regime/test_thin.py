import math
import random

import numpy as np
import pytest

from sar_monitor.config import Settings
from sar_monitor.evaluation import method_of
from sar_monitor.facts import Sample
from sar_monitor.regime import RegimeTracker

HOUR = 3_600
SETTINGS = Settings.model_validate({"risk": {"band": 0.01}})


def sample(time, depths, *, wide=True):
    """Each token's asks hold twice what its bids do, and the wider bands two and three times the narrowest."""
    near = np.array(list(depths.values()), dtype=float)
    columns = {"steady_depth": near}
    for side, scale in (("bid", 1), ("ask", 2)):
        columns[f"{side}.depth"] = scale * near
        if wide:
            columns |= {f"{side}.wide_depth": 2 * scale * near, f"{side}.far_depth": 3 * scale * near}
    return Sample(time, "main", method_of(SETTINGS), tuple(depths), {"sar.least": 0.01}, columns)


def after(samples):
    tracker = RegimeTracker(SETTINGS)
    for each in samples:
        tracker.recall(each)
    return tracker.thin_books()


def test_the_thin_book_is_that_of_the_worst_tenth_of_the_hours():
    depths = random.Random(0).sample(range(1_000, 9_000), 205)
    thin = after(sample(hour * HOUR, {"A": depth}) for hour, depth in enumerate(depths))
    low = sorted(depths[:-1])[math.ceil(20.4) - 1]
    assert thin.bands == (0.01, 0.02, 0.05)
    assert thin.depths["bid"][:, 0].tolist() == [low, 2 * low, 3 * low]
    assert thin.depths["ask"][:, 0].tolist() == [2 * low, 4 * low, 6 * low]
    assert thin.history[0] == pytest.approx(204 * HOUR, abs=60)


def test_minutes_do_not_outvote_hours():
    hours = [sample(hour * HOUR, {"A": 100 if hour < 4 else 500}) for hour in range(30)]
    minutes = [sample(30 * HOUR + 60 * minute, {"A": 9_000}) for minute in range(90)]
    assert after(hours + minutes).depths["bid"][0, 0] == 100


def test_tokens_follow_the_latest_sample_and_an_outage_is_no_history():
    old = [sample(hour * HOUR, {"A": 100, "B": 7}) for hour in range(3)]
    thin = after([*old, sample(50 * HOUR, {"NEW": math.nan, "B": 7, "A": 100})])
    assert thin.tokens == ("NEW", "B", "A")
    np.testing.assert_array_equal(thin.depths["bid"][0], [math.nan, 7, 100])
    assert thin.history.tolist() == [0, 3 * HOUR + 60, 3 * HOUR + 60]
    assert thin.is_provisional.all()
    assert after([]).depths["bid"].shape == (3, 0)


@pytest.mark.parametrize(("hours", "expected"), [(0, [100, 100, 100]), (5, [100, 100, 100]), (26, [100, 200, 300])])
def test_a_band_that_old_history_lacks_holds_nothing_more_until_it_has_a_day(hours, expected):
    thin = after(sample(hour * HOUR, {"A": 100}, wide=hour >= 48) for hour in range(48 + hours))
    assert thin.depths["bid"][:, 0].tolist() == expected
    assert not thin.is_provisional[0]
