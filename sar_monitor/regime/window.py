"""The recent past of a number, or of a number for each token."""

import math
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import Bools, Floats, divide

LEAST_ROOM = 8  # rows that can be added before a window is copied

AnyWindow = TypeVar("AnyWindow", bound="Window")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Window:
    """The last `span` seconds, a row an observation. Of those that fall in one `step`, the first is kept.

    A row is never changed once it is in, so a shallow copy stays as it was. Nothing may be added to such a copy.
    """

    dtype: type = np.float64  # of the rows

    def __init__(self, span: float, step: float = 0.0) -> None:
        self.span, self.step = span, step
        self._change_to(np.empty(0), np.empty((0, 1)))

    def _change_to(self, times: Floats, rows: Floats) -> None:
        """Move to new arrays, with room for the next rows."""
        room = len(times) + max(LEAST_ROOM, len(times) // 16)
        self._all_times: Floats = np.empty(room)
        self._all_rows: Floats = np.empty((room, rows.shape[1]), self.dtype)
        self._all_times[: len(times)], self._all_rows[: len(times)] = times, rows
        self._show(0, len(times))

    def _show(self, start: int, end: int) -> None:
        self._start, self._end = start, end
        self.times, self.rows = self._all_times[start:end], self._all_rows[start:end]
        self.derived: dict[Hashable, Any] = {}  # for `until_changed`

    def expire(self, now: float) -> None:
        if self.times.size and self.times.item(0) < now - self.span:
            self._show(self._start + int(self.times.searchsorted(now - self.span)), self._end)

    def is_due(self, now: float) -> bool:
        """Whether an observation would be the first of its step."""
        if not self.step or not self.times.size:
            return True
        return math.floor(now / self.step) > math.floor(self.times.item(-1) / self.step)

    def add(self, now: float, row: ArrayLike) -> None:
        if not self.is_due(now):
            return
        if self._end == len(self._all_times):
            self._change_to(self.times, self.rows)
        self._all_times[self._end], self._all_rows[self._end] = now, row
        self._show(self._start, self._end + 1)


def until_changed(
    compute: Callable[Concatenate[AnyWindow, Arguments], Result],
) -> Callable[Concatenate[AnyWindow, Arguments], Result]:
    """Keep what a function makes of a window until its rows change, which is far less often than it is read."""

    @wraps(compute)
    def kept(window: AnyWindow, /, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        key = compute, *arguments, *named.items()
        if key not in window.derived:
            window.derived[key] = compute(window, *arguments, **named)
        found: Result = window.derived[key]
        return found

    return kept


class _Column(NamedTuple):
    """One token's past."""

    times: Floats
    values: Floats


class TokenWindow(Window):
    """A column a token, which is `blank` for the times at which the token was not listed."""

    def __init__(self, span: float, step: float = 0.0, blank: float = math.nan) -> None:
        super().__init__(span, step)
        self._change_to(self.times, np.empty((0, 0)))
        self._blank = blank
        self.tokens: tuple[str, ...] = ()
        self._absent: dict[str, _Column] = {}  # of the tokens that may return

    def follow(self, tokens: tuple[str, ...], now: float) -> None:
        """Move to the present: forget old rows, set absent tokens aside, and give new tokens an unknown past."""
        self.expire(now)
        if tokens == self.tokens:
            return
        pasts = dict(self._absent)
        for place, token in enumerate(self.tokens):
            pasts[token] = _Column(self.times, self.rows[:, place].copy())
        rows = np.full((len(self.times), len(tokens)), self._blank)
        for place, token in enumerate(tokens):
            if token in pasts:
                self._put_back(rows[:, place], pasts.pop(token))
        self.tokens = tokens
        self._change_to(self.times, rows)
        self._absent = {token: past for token, past in pasts.items() if (past.times >= now - self.span).any()}

    def _put_back(self, column: Floats, past: _Column) -> None:
        if past.times is self.times:
            column[:] = past.values
        else:
            column[np.isin(self.times, past.times)] = past.values[np.isin(past.times, self.times)]

    def evenly_spaced(self, columns: Bools) -> Floats:
        """Some columns, with a row of NaN in each gap, so that no change is measured across one."""
        gaps = np.flatnonzero(np.diff(self.times) > 1.9 * self.step) + 1
        return np.insert(self.rows[:, columns], gaps, np.nan, axis=0)

    def means(self, least: float = 1) -> Floats:
        """Each token's mean over the times at which it was known. NaN if those are fewer than `least`."""
        if len(self.times) < least:
            return np.full(len(self.tokens), np.nan)
        means: Floats = self.rows.sum(axis=0) / len(self.times)
        has_gaps = np.isnan(means)
        if has_gaps.any():
            rows = self.rows[:, has_gaps]
            known = ~np.isnan(rows)
            count = known.sum(axis=0)
            means[has_gaps] = divide(np.where(known, rows, 0).sum(axis=0), count * (count >= least))
        return means


def step_for(span: float) -> float:
    """A minute, like stored history, unless the window is too short for that to describe it."""
    return min(60.0, span / 120)
