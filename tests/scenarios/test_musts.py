"""Each kind of row can break."""

import pytest

from tests.scenarios.judge import ALL_CLEAR, ENDED, NEW, REMINDER, Heard
from tests.scenarios.musts import MARKET, VICTIM, AtMost, NoAllClear, NoPage, Outcome, Page, StaysLoud


def heard(time, kind=NEW, severity="critical", dex="main", token=MARKET):
    return Heard(time, kind, "CapacityCritical", severity, dex, (token,), kind in (NEW, REMINDER), "")


@pytest.mark.parametrize(
    ("must", "good", "bad"),
    [
        (Page(120), [heard(120)], [heard(125)]),
        (Page(120), [heard(5)], [heard(-5), heard(60, REMINDER)]),
        (Page(120), [heard(5)], [heard(5, dex="xyz")]),
        (Page(120, "critical"), [heard(5)], [heard(5, severity="warning")]),
        (Page(120, about=VICTIM), [heard(5, token="POPCAT")], [heard(5, token="BTC"), heard(5)]),
        (Page(120, about=MARKET), [heard(5)], [heard(5, token="BTC")]),
        (AtMost(120, pages=1), [heard(5), heard(60, REMINDER), heard(125)], [heard(5), heard(60)]),
        (AtMost(120, pages=1, reminders=True), [heard(5)], [heard(5), heard(60, REMINDER)]),
        (NoPage(120, dex=None), [], [heard(5, dex="xyz")]),
        (NoAllClear(120), [heard(5), heard(60, ENDED)], [heard(5), heard(60, ALL_CLEAR)]),
        (StaysLoud(120), [heard(5), heard(60, ENDED), heard(60)], [heard(5), heard(60, ENDED), heard(65)]),
        (StaysLoud(120), [heard(5)], []),
    ],
    ids=lambda value: "" if isinstance(value, list) else str(value),
)
def test_a_must_tells_good_from_bad(must, good, bad):
    assert must.check(Outcome(good, "POPCAT"))[1]
    assert not must.check(Outcome(bad, "POPCAT"))[1]
