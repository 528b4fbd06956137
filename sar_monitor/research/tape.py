"""History as the market-wide rules see it, kept so that other thresholds can be tried without computing it again."""

import pickle
import sys
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from msgspec import structs

from sar_monitor.facts import Facts, Figure, Notes, NothingToShow, Series, Usual
from sar_monitor.risk.arrays import Floats

BATCH = 500  # moments that are compressed together
_NOTES, _NOTHING_TO_SHOW = Notes(), NothingToShow()


class Moment(NamedTuple):
    facts: Facts
    alerting: frozenset[str]  # the rules that had an alert then


class Tape:
    """It drops all that is given for each token, which a market-wide rule reads only for its words."""

    def __init__(self) -> None:
        self._batches: list[bytes] = []
        self._open: list[Moment] = []
        self._usuals: list[Usual] = []  # one a moment; they are shared, and cannot be pickled
        self._latest: dict[str, tuple[Usual, Usual]] = {}  # by dex: whole, and as it is kept

    def add(self, facts: Facts, alerting: frozenset[str]) -> None:
        figures = {sys.intern(name): value for name, value in facts.sample.figures.items()}
        sample = replace(facts.sample, tokens=(), figures=figures, columns={})
        measures = {name: _without_arrays(value) for name, value in vars(facts.regime).items()}
        dropped: dict[str, Any] = {"usual": None, "smoothed_depth": {}, "for_show": _NOTHING_TO_SHOW}
        regime = replace(facts.regime, **measures | dropped)
        self._open.append(Moment(structs.replace(facts, sample=sample, regime=regime, places={}, notes=None), alerting))
        self._usuals.append(self._usual_of(facts))
        if len(self._open) == BATCH:
            self._close_batch()

    def __iter__(self) -> Iterator[Moment]:
        self._close_batch()
        moments = (moment for batch in self._batches for moment in pickle.loads(zlib.decompress(batch)))
        for (facts, alerting), usual in zip(moments, self._usuals, strict=True):
            yield Moment(structs.replace(facts, regime=replace(facts.regime, usual=usual), notes=_NOTES), alerting)

    def _close_batch(self) -> None:
        if self._open:
            self._batches.append(zlib.compress(pickle.dumps(self._open), level=1))
            self._open = []

    def _usual_of(self, facts: Facts) -> Usual:
        dex, usual = facts.sample.dex, facts.usual
        if dex not in self._latest or self._latest[dex][0] is not usual:
            kept = replace(usual, tokens=0, medians=_of_figures(usual.medians), highs=_of_figures(usual.highs))
            self._latest[dex] = usual, kept
        return self._latest[dex][1]


def _of_figures(values: Mapping[Series, Floats]) -> dict[Series, Floats]:
    return {series: values[series] for series in values if isinstance(series, Figure)}


def _without_arrays(measure: Any) -> Any:
    """A named tuple with None for each array, so that a rule which reads one fails and is not misjudged."""
    if not isinstance(measure, tuple):
        return measure
    return cast(Any, measure)._make(None if isinstance(each, np.ndarray) else each for each in measure)
