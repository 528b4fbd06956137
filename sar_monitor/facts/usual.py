"""What is usual for one dex at this kind of hour, going by its own past."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sar_monitor.facts.series import Column, Figure, Series
from sar_monitor.risk.arrays import Floats

FINDING_POSITIONS = 2 * 3_600.0  # for so long after it begins, tracking still finds positions that were always there


@dataclass(frozen=True)
class Usual:
    """A series with no past is absent, and reads as NaN. A figure's array has one entry."""

    tokens: int = 0
    as_of: float = math.nan  # the present, or when a market-wide alert turned loud
    medians: Mapping[Series, Floats] = field(default_factory=dict)
    highs: Mapping[Series, Floats] = field(default_factory=dict)  # more than in all but 5% of the past
    is_first_closing: bool = False  # a HIP-3 dex is closed, and what it keeps then is still a guess
    first_seen: dict[Series, float] = field(default_factory=dict)

    def column(self, column: Column) -> Floats:
        assert column.learnt, f"{column.name} has no usual value"
        return self.medians[column] if column in self.medians else np.full(self.tokens, np.nan)

    def figure(self, figure: Figure) -> float:
        assert figure.learnt, f"{figure.name} has no usual value"
        return self.medians[figure].item() if figure in self.medians else math.nan

    def high(self, series: Series, place: int = 0) -> float:
        """What a figure, or the token at a place in a column, reaches on a bad day."""
        return self.highs[series].item(place) if series in self.highs else math.nan
