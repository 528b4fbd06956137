"""What the real series must give."""

from collections.abc import Callable
from typing import NamedTuple

from tests.scenarios import series
from tests.scenarios.case import Row, utc
from tests.scenarios.judge import NEW, Judge
from tests.scenarios.musts import MARKET, tally
from tests.scenarios.recording import DAY, HOUR, MINUTE, WEEK

POPCAT_PEAKS = utc("2025-11-12T15:28:08")  # the last reading before its fall, so the true lead is longer


class Series(NamedTuple):
    name: str
    dex: str
    readings: Callable  # of the folder
    usual_gap: float
    checks: Callable  # of what was heard, and of the weeks watched

    def steps(self, folder, shelf):
        steps = shelf.load(self.name)
        if steps is None:
            steps = series.record(self.dex, self.readings(folder), self.usual_gap)
            shelf.save(self.name, steps)
        return steps

    def judge(self, steps):
        """Its rows, and all that was heard."""
        heard = Judge([self.dex]).take(steps).heard
        return [Row(self.name, *result) for result in self.checks(heard, series.watched(steps) / WEEK)], heard


def _xyz_checks(heard, weeks):
    market_wide = [each for each in heard if MARKET in each.tokens]
    yield "no market-wide page", tally(market_wide), not _new(market_wide)

    on_tokens = [each for each in heard if MARKET not in each.tokens]
    rate = sum(len(each.tokens) for each in _new(on_tokens) if each.severity == "warning") / weeks
    measured = f"{rate:.1f} a week over {weeks:.1f} weeks; of all severities, {tally(on_tokens)}"
    yield "at most 3 token warnings a week", measured, rate <= 3


def _open_interest_checks(heard, weeks):
    """Depth is assumed, so no other rule's pages mean anything."""
    surges = [each for each in heard if each.rule == "OpenInterestSurge"]
    rate = len(_new(surges)) / weeks
    yield "at most 0.5 surge pages a week", f"{rate:.2f} a week over {weeks:.1f} weeks: {tally(surges)}", rate <= 0.5
    yield from popcat_checks(heard, weeks)


def popcat_checks(heard, _weeks):
    pages = [each for each in _new(heard) if each.rule == "OpenInterestSurge" and "POPCAT" in each.tokens]
    lead = next((POPCAT_PEAKS - each.time for each in pages if abs(POPCAT_PEAKS - each.time) < DAY), None)
    measured = "no such page" if lead is None else f"{lead / MINUTE:.0f} min before its last high reading"
    yield "POPCAT 1 h before its fall", measured, lead is not None and lead >= HOUR


def _new(heard):
    return [each for each in heard if each.kind == NEW]


XYZ_DEPTH = Series("real xyz depth", "xyz", series.xyz_depth, 4 * HOUR, _xyz_checks)
OPEN_INTEREST = Series("real open interest", "main", series.open_interest, HOUR, _open_interest_checks)
SERIES = [XYZ_DEPTH, OPEN_INTEREST]
