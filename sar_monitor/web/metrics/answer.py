"""The status page's first sentence as metrics, on the side that alerts use. Each also gets the label `dex`."""

import math
from typing import NamedTuple

import numpy as np

from sar_monitor.evaluation import DexReport
from sar_monitor.facts import Usual, figures
from sar_monitor.web.metrics.metric import Metric, single

# static/answer.js has the same two.
ABOUT_USUAL = 1.25
NEGLIGIBLE_SHARE = 0.05  # of the usual total


class Answer(NamedTuple):
    dex: DexReport
    usual: Usual

    def usual_cost(self) -> float:
        return self.usual.figure(figures.STEADY_COST[self.dex.alert_side])

    def against_usual(self) -> float:
        """A total that lacks a large token would look like a recovery."""
        side, usual = self.dex.alerting, self.usual_cost()
        if not (side.headlines and usual > 0):
            return math.nan
        ratio = side.cost("adjusted") / usual
        left_out = np.nansum(self.usual.column(figures.COST)[~side.table.priced])
        return ratio if left_out <= NEGLIGIBLE_SHARE * usual or ratio > ABOUT_USUAL else math.nan


ANSWER: list[Metric[Answer]] = [
    single("sar_usual_stress_cost_usd", "The median of the adjusted cost at this kind of hour.", Answer.usual_cost),
    single(
        "sar_stress_cost_against_usual_ratio",
        "The adjusted cost over that. Absent when stale tokens would make it look low.",
        Answer.against_usual,
    ),
]
