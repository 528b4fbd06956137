"""The short form of `make scenarios`: the cases that take minutes of the market, and a little of the real series."""

from functools import partial

import pytest

from tests.scenarios import real, series, simulated
from tests.scenarios.case import SMALL
from tests.scenarios.cases import CASES
from tests.scenarios.recording import DAY, WEEK, Shelf
from tests.support.length import length
from tests.support.needs import capture_path

pytestmark = pytest.mark.slow

SHORT_FORM = {
    "all depth falls 65%",
    "every ask falls 90%",
    "BTC and ETH lose 65%",
    "depth falls 60%, then 97%",
    "a build-up during downtime",
    "a first weekend",
    "the squeeze, day 1",
    "the wall, day 1",
    "the whale, day 1",
    "the outage, day 1",
    "the 36 hours, day 1",
}
CHOSEN = [case for case in CASES if case.name in SHORT_FORM]

AROUND_POPCAT = real.OPEN_INTEREST._replace(
    readings=partial(series.open_interest, since=real.POPCAT_PEAKS - WEEK, until=real.POPCAT_PEAKS + DAY),
    checks=real.popcat_checks,
)


def broken(rows):
    assert rows
    return [row for row in rows if not row.holds]


def test_the_simulated_cases_hold(tmp_path):
    assert SHORT_FORM.issubset(case.name for case in CHOSEN)
    played = simulated.outcomes(CHOSEN, 1, SMALL, Shelf(tmp_path))
    assert broken([row for case in CHOSEN for row in simulated.rows(case, played[case.name])]) == []

    first = CHOSEN[0]
    reused = simulated.outcomes([first], 1, SMALL, Shelf(tmp_path))
    assert reused[first.name] == played[first.name]


@pytest.mark.parametrize(
    "chosen", [real.XYZ_DEPTH, length(short=AROUND_POPCAT, full=real.OPEN_INTEREST)], ids=lambda each: each.name
)
def test_a_real_series_holds(chosen):
    rows, _ = chosen.judge(chosen.steps(capture_path("series"), Shelf()))
    assert broken(rows) == []
