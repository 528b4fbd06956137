"""Stored history as data frames, on the side that alerts use."""

import numpy as np
import pandas as pd

from sar_monitor.config import Settings
from sar_monitor.evaluation import Sample, method_of
from sar_monitor.research import ResearchError
from sar_monitor.storage import Database

TOKEN_SNAPSHOTS = 2_000
_WORST = {"sar": "adjusted.sar", "esar": "adjusted.esar", "tsar": "adjusted.tsar", "depth": "depth"}


def cadence_of(times: pd.Index) -> float:
    """The usual seconds between samples, which is a minute at least."""
    return max(60.0, float(np.median(np.diff(times)))) if len(times) > 1 else 60.0


class History:
    """Only samples computed under the given settings, so that figures of different stress orders are never mixed."""

    def __init__(self, database: Database, settings: Settings, dex: str, start: float, end: float) -> None:
        self._database, self._method, self._dex = database, method_of(settings), dex
        self.side = side = self._method.side
        samples = list(database.samples(start, end, dex=dex, tokens=False))
        usable = [each for each in samples if each.method == self._method]
        self.skipped = len(samples) - len(usable)
        names = {"raw_sar": "raw.sar", **_WORST}
        rows = [[each.figure(f"{side}.{name}") for name in names.values()] + [each.figure("fund")] for each in usable]
        self.headline = pd.DataFrame(rows, [each.time for each in usable], [*names, "fund"], dtype=float)
        if np.isinf(self.headline.to_numpy()).any():
            raise ResearchError("this history has infinite slippage, which has no mean; replay it with a risk.horizon")
        # Without its thinnest tokens, a market looks as if it had recovered.
        unsteady = self.headline["sar"].notna() & np.array(["steady_sar" not in each.figures for each in usable], bool)
        self.unsteady = int(unsteady.sum())
        self.headline.loc[unsteady, ["raw_sar", "sar", "esar", "tsar"]] = np.nan
        if not self.headline["sar"].count():
            others = f", and {self.skipped} samples under other risk settings" if self.skipped else ""
            raise ResearchError(f"too little history: 0 headlines for {dex}{others}; check --start, --end and --dex")
        self.start, self.end = usable[0].time, usable[-1].time
        thinned = database.samples(
            self.start, self.end, dex=dex, step=max(60, (self.end - self.start) / TOKEN_SNAPSHOTS)
        )
        frames = [self._frame(each) for each in thinned if each.method == self._method and "steady_sar" in each.figures]
        first_steady = self.headline["sar"].first_valid_index()
        self.tokens = pd.concat(frames or map(self._frame, database.samples(first_steady, first_steady, dex=dex)))
        self.worst = self._worst(start, end)

    def _worst(self, start: float, end: float) -> pd.DataFrame:
        """Like `headline`, but with the worst of every evaluation in each minute."""
        minutes = self._database.extremes(start, end, dex=self._dex, tokens=False)
        usable = [each for each in minutes if each.method == self._method]
        rows = [[each.figure(f"{self.side}.{name}") for name in _WORST.values()] for each in usable]
        extremes = pd.DataFrame(rows, [each.time for each in usable], list(_WORST), dtype=float)
        # A crash can lose a minute's extremes and leave its sample.
        return pd.concat([extremes.replace(np.inf, np.nan), self.headline[list(_WORST)]]).sort_index()

    def _frame(self, sample: Sample) -> pd.DataFrame:
        own = {name: sample.column(f"{self.side}.{name}") for name in ("raw", "adjusted", "top_share")}
        return pd.DataFrame(
            {"time": sample.time, "token": sample.tokens, "providers": 1 / sample.column(f"{self.side}.hhi"), **own}
            | {name: sample.column(name) for name in ("bid.depth", "ask.depth", "open_interest", "in_tail")}
        )

    def before(self, time: float, within: float) -> Sample | None:
        """The last sample with a headline, at most `within` seconds before `time`."""
        times = self.headline["sar"].dropna().index.to_numpy()
        place = np.searchsorted(times, time, side="right") - 1
        if place < 0 or time - times[place] > within:
            return None
        return next(self._database.samples(times[place], times[place], dex=self._dex))
