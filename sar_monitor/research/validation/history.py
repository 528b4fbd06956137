"""Stored history as data frames, on the side that alerts use."""

import numpy as np
import pandas as pd

from sar_monitor.config import Settings
from sar_monitor.evaluation import Sample, method_of
from sar_monitor.research import ResearchError
from sar_monitor.storage import Database

TOKEN_SNAPSHOTS = 2_000
MAX_AGE = 900.0  # seconds for which a sample stands for the market
_WORST = {"sar": "adjusted.sar", "esar": "adjusted.esar", "tsar": "adjusted.tsar", "depth": "depth"}
_HEADLINE = {"raw_sar": "raw.sar", **_WORST}


def cadence_of(times: pd.Index) -> float:
    """The usual seconds between samples, which is a minute at least."""
    return max(60.0, float(np.median(np.diff(times)))) if len(times) > 1 else 60.0


class History:
    """Only samples computed under the given settings, so that figures of different stress orders are never mixed.

    Frames are indexed by time, except `tokens`. Their `sar`, `esar` and `tsar` are the adjusted measures.
    """

    def __init__(self, database: Database, settings: Settings, dex: str, start: float, end: float) -> None:
        self._database, self._method, self._dex = database, method_of(settings), dex
        self.side = self._method.side
        samples = list(database.samples(start, end, dex=dex, tokens=False))
        usable = [each for each in samples if each.method.prices_like(self._method)]
        self.skipped = len(samples) - len(usable)  # computed under other settings

        self.headline = self._figures(usable, _HEADLINE).assign(fund=[each.figure("fund") for each in usable])
        if np.isinf(self.headline.to_numpy()).any():
            raise ResearchError("this history has infinite slippage, which has no mean; replay it with a risk.horizon")
        self.unsteady = self._blank_unsteady(usable)
        if not self.headline["sar"].count():
            others = f", and {self.skipped} samples under other risk settings" if self.skipped else ""
            raise ResearchError(f"too little history: 0 headlines for {dex}{others}; check --start, --end and --dex")

        self.start, self.end = usable[0].time, usable[-1].time
        self.tokens = self._tokens()
        self.worst = self._worst(start, end)

    def _figures(self, samples: list[Sample], names: dict[str, str]) -> pd.DataFrame:
        """A row a sample. `names` has each column's heading, and its name in a sample."""
        rows = [[each.figure(f"{self.side}.{name}") for name in names.values()] for each in samples]
        return pd.DataFrame(rows, index=[each.time for each in samples], columns=list(names), dtype=float)

    def _blank_unsteady(self, samples: list[Sample]) -> int:
        """Drop the headlines that missing data could have moved, and count them.

        Without its thinnest tokens, a market looks as if it had recovered.
        """
        is_steady = np.array([_is_steady(each) for each in samples], dtype=bool)
        unsteady = self.headline["sar"].notna() & ~is_steady
        self.headline.loc[unsteady, ["raw_sar", "sar", "esar", "tsar"]] = np.nan
        return int(unsteady.sum())

    def _tokens(self) -> pd.DataFrame:
        """A row for each token, at up to `TOKEN_SNAPSHOTS` evenly spread times."""
        step = max(60, (self.end - self.start) / TOKEN_SNAPSHOTS)
        thinned = self._database.samples(self.start, self.end, dex=self._dex, step=step)
        frames = [
            self._token_rows(each) for each in thinned if each.method.prices_like(self._method) and _is_steady(each)
        ]
        if not frames:  # the thinning stepped over every steady sample
            frames = [self._token_rows(self._at(self.headline["sar"].first_valid_index()))]
        return pd.concat(frames)

    def _token_rows(self, sample: Sample) -> pd.DataFrame:
        of_side = {name: sample.column(f"{self.side}.{name}") for name in ("raw", "adjusted", "top_share")}
        others = {name: sample.column(name) for name in ("bid.depth", "ask.depth", "open_interest", "in_tail")}
        providers = 1 / sample.column(f"{self.side}.hhi")
        return pd.DataFrame({"time": sample.time, "token": sample.tokens, "providers": providers, **of_side, **others})

    def _worst(self, start: float, end: float) -> pd.DataFrame:
        """Like `headline`, but with the worst of every evaluation in each minute."""
        minutes = self._database.extremes(start, end, dex=self._dex, tokens=False)
        extremes = self._figures([each for each in minutes if each.method.prices_like(self._method)], _WORST)
        # A crash can lose a minute's extremes and leave its sample.
        return pd.concat([extremes.replace(np.inf, np.nan), self.headline[list(_WORST)]]).sort_index()

    def _at(self, time: float) -> Sample:
        return next(self._database.samples(time, time, dex=self._dex))

    def worst_between(self, start: float, end: float) -> pd.DataFrame:
        return self.worst[(start <= self.worst.index) & (self.worst.index <= end)]

    def before(self, time: float) -> Sample | None:
        """The last sample with a headline, at most `MAX_AGE` seconds before `time`."""
        times = self.headline["sar"].dropna().index.to_numpy()
        place = np.searchsorted(times, time, side="right") - 1
        if place < 0 or time - times[place] > MAX_AGE:
            return None
        return self._at(times[place])


def _is_steady(sample: Sample) -> bool:
    return "steady_sar" in sample.figures
