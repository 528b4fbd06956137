"""The worst of every evaluation in a minute. History keeps one sample a minute, and would miss a short collapse."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sar_monitor.facts import Sample
from sar_monitor.facts.figures import DEPTH
from sar_monitor.regime.tracker import STORED_EVERY
from sar_monitor.risk.arrays import SIDES, Floats

WRITE_AT_ONCE = 1.25  # an extreme so much worse than the last one written does not wait for its minute to end

_FIGURES = (
    "raw.sar",
    "adjusted.sar",
    "raw.esar",
    "adjusted.esar",
    "raw.tsar",
    "adjusted.tsar",
    "adjusted.cost",
    "depth",
)


class Extremes:
    """Each is a `Sample` with the usual names: the least of each depth, and the most of everything else."""

    def __init__(self) -> None:
        self._open: dict[str, Sample] = {}  # by dex
        self._written: dict[str, Sample] = {}

    def take(self, sample: Sample, wall: float) -> list[Sample]:
        """Gives those that are now to be stored. A minute may be stored more than once."""
        new = reduced(replace(sample, time=wall))
        held = self._open.get(sample.dex)
        if held is None or _minute(held) != _minute(new) or held.tokens != new.tokens:
            # The first of a minute need not be written yet: the ordinary sample of that minute has as much.
            self._open[sample.dex] = self._written[sample.dex] = new
            return [held] if held and _has_data(held) else []

        worst = self._open[sample.dex] = combined(held, new)
        if not _is_much_worse(worst, self._written[sample.dex]):
            return []
        self._written[sample.dex] = worst
        return [worst]

    def unfinished(self) -> list[Sample]:
        """The minutes under way, for when the daemon stops."""
        return [each for each in self._open.values() if each.figures]


def reduced(sample: Sample) -> Sample:
    """Only what has its extremes kept."""
    sides = dict.fromkeys((*SIDES, sample.method.side))
    names = [f"{side}.{name}" for side in sides for name in _FIGURES]
    columns = {f"{side}.adjusted": sample.column(f"{side}.adjusted") for side in sides}
    columns |= {f"{side}.depth": DEPTH[side].of(sample) for side in sides}
    figures = {name: sample.figures[name] for name in names if name in sample.figures}
    return replace(sample, figures=figures, columns=columns)


def combined(one: Sample, other: Sample) -> Sample:
    """Of two samples of the same tokens, with the time of the first. What is unknown in one is the other's."""
    figures = other.figures | one.figures
    for name in one.figures.keys() & other.figures.keys():
        worse = min if name.endswith("depth") else max
        figures[name] = worse(one.figures[name], other.figures[name])
    columns = {name: _worse(name)(one.column(name), other.column(name)) for name in one.columns | other.columns}
    return replace(one, figures=figures, columns=columns)


def _worse(name: str) -> Callable[[Floats, Floats], Floats]:
    return np.fmin if name.endswith("depth") else np.fmax


def _has_data(sample: Sample) -> bool:
    return bool(sample.figures) or not np.isnan(list(sample.columns.values())).all()


def _minute(sample: Sample) -> int:
    return math.floor(sample.time / STORED_EVERY)


def _is_much_worse(worst: Sample, written: Sample) -> bool:
    sar, depth = f"{worst.method.side}.adjusted.sar", f"{worst.method.side}.depth"
    has_risen = worst.figure(sar) > WRITE_AT_ONCE * written.figure(sar)
    return has_risen or WRITE_AT_ONCE * worst.figure(depth) < written.figure(depth)
