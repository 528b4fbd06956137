"""Whether a whole market is worse than usual. docs/alerts.md explains the bars."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from sar_monitor.facts import Facts, Norm, Range
from sar_monitor.rules.definition import Rule, any_of, exactly

# One token's depth strays about this far from its usual, so the median of a few tokens is noisy too.
TOKEN_NOISE = 0.25
STANDARD_ERRORS = 2.0

# A figure must also leave its own noise behind. A short past shows too little of that, so more is assumed.
NOISE_MULTIPLE = 8.0
UNSEEN_NOISE = {"raw_sar": 0.25, "sar": 1.2, "tsar": 2.0}
NOISE_KNOWN_AFTER = 12 * 3_600.0


class Bar(NamedTuple):
    """How much worse than usual is worth a page."""

    multiple: float  # of a figure's usual value
    liquidity: float  # the typical token's share of its usual depth

    def eased(self, strictness: float) -> "Bar":
        """The bar moved toward the usual. Strictness 1 leaves it, and 0.5 turns 4 times into 2 times."""
        return Bar(self.multiple**strictness, self.liquidity**strictness)


# The multiples are the paper's 3% and 5% over its own calm 2.41%.
WARNING, CRITICAL = Bar(1.25, 0.7), Bar(2.0, 0.5)


def bar_of(rule: Rule) -> Bar:
    return CRITICAL if rule.severity in ("critical", "error") else WARNING


def is_thin(facts: Facts, bar: Bar) -> bool | None:
    """Whether liquidity is under the bar for this hour of the week, by more than its noise. None if unknown."""
    usual = facts.usual
    if math.isnan(usual.liquidity):
        return None
    assumed = STANDARD_ERRORS * TOKEN_NOISE / math.sqrt(usual.compared)
    seen = 2 * STANDARD_ERRORS * usual.figure("typical_depth").spread
    doubt = math.exp(min(assumed, seen))  # `assumed` if the other is NaN
    return usual.liquidity * doubt < bar.liquidity * usual.season


def has_risen(facts: Facts, figure: str, multiple: float, strictness: float) -> bool | None:
    """Whether raw SaR, SaR or TSaR is so many times what is usual at this hour, and beyond its noise.

    None if missing data could change the answer.
    """
    norm = facts.usual.figure(figure)
    if math.isnan(norm.value):
        return False
    needed = math.pow(max(multiple, math.exp(_noise_margin(figure, norm))), strictness)
    expected = norm.value / facts.usual.season * facts.regime.by_found_owners.get(figure, 1.0)
    possible = _possible(facts, figure)
    return possible.exceeds(needed * expected) if possible else None


def _possible(facts: Facts, figure: str) -> Range | None:
    """A stale token that hardly moves SaR, which is a rank, can still be most of TSaR, which is a sum."""
    lacks_a_term = figure == "tsar" and facts.sample.figure("stale") > 0
    known = None if lacks_a_term else exactly(facts.market[figure])
    return known or facts.sample.possible(figure)


def is_worse(facts: Facts, rule: Rule, strictness: float, multiples: Mapping[str, float]) -> bool | None:
    """Whether the market is thin, or one of some figures has risen by its multiple."""
    rises = [has_risen(facts, figure, multiple, strictness) for figure, multiple in multiples.items()]
    return any_of([*rises, is_thin(facts, bar_of(rule).eased(strictness))])


def baseline(facts: Facts) -> dict[str, float]:
    """What is usual now, to be kept with an alert that turns loud. Later history may be lost, or full of crisis."""
    season, usual = facts.usual.season, facts.usual
    found = {
        "raw_sar": usual.figure("raw_sar").value / season,
        "typical_depth": usual.figure("typical_depth").value * season,
    }
    return {name: value for name, value in found.items() if math.isfinite(value)}


def is_back_to(kept: Mapping[str, float], facts: Facts, bar: Bar) -> bool:
    """Whether the market is seen to be within the bar of a `baseline`."""
    deep = facts.market["typical_depth"] >= bar.liquidity * kept.get("typical_depth", math.nan)
    if "raw_sar" not in kept:  # it was infinite, or unknown
        return deep
    return deep and facts.market["raw_sar"] <= bar.multiple * kept["raw_sar"]


def _noise_margin(figure: str, norm: Norm) -> float:
    """The logarithm of the rise that noise alone might explain."""
    unseen = UNSEEN_NOISE[figure] * max(0.0, 1 - norm.memory / NOISE_KNOWN_AFTER)
    return max(unseen, NOISE_MULTIPLE * norm.noise)  # `unseen` if the other is NaN
