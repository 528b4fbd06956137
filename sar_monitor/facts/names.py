"""Every name that a rule may ask for. `evaluation/sample.py` and `regime/usual.py` compute them.

A figure that is absent reads as unknown, since old history and blind evaluations lack many. Without these lists, so
would a misspelt one, and its rule would never fire.
"""

from dataclasses import dataclass

from sar_monitor.risk.arrays import SIDES
from sar_monitor.text import closest

_ALERT_SIDES = (*SIDES, "worst", "funding")


@dataclass(frozen=True)
class Names:
    kind: str
    known: frozenset[str]

    def check(self, name: str) -> None:
        """Raise `LookupError` unless the name is one of these."""
        if name in self.known:
            return
        meant = closest(name, self.known)
        hint = f"did you mean {meant!r}?" if meant else f"there are {', '.join(sorted(self.known))}"
        raise LookupError(f"there is no {self.kind} named {name!r}; {hint}")


def _each(firsts: tuple[str, ...], *lasts: str) -> set[str]:
    return {f"{first}.{last}" for first in firsts for last in lasts}


COLUMNS = Names(
    "column",
    frozenset(
        {"mid", "open_interest", "stress_notional", "coverage", "steady_depth", "in_tail", "position_coverage"}
        | _each(_ALERT_SIDES, "raw", "adjusted", "depth", "hhi", "top_share")
        | _each(SIDES, "wide_depth", "forced_notional", "forced_deficit", "forced_least")
        | _each(("hhi", "top_share", "either", "forced"), "least", "most")
    ),
)
# A side's `deficit` is known only in the samples that history stores, one a minute.
FIGURES = Names(
    "figure",
    frozenset(
        {"fund", "backstop", "position_coverage", "positions_run_for", "priced", "stale", "idle", "age", "steady_sar"}
        | _each(_ALERT_SIDES, "depth", "implied_fund", "deficit")
        | _each(_ALERT_SIDES, *_each(("raw", "adjusted"), "sar", "esar", "tsar", "cost", "weighted_sar"))
        | _each(("raw_sar", "sar", "tsar"), "least", "most")
    ),
)
USUAL_COLUMNS = Names(
    "usual column",
    frozenset(
        {"hhi", "top_share", "coverage", "coverage.low", "coins", "cost", "forced.least", "forced.high"}
        | _each(_ALERT_SIDES, "depth", "adjusted")
        | _each(SIDES, "wide_depth", "spread")
    ),
)
USUAL_FIGURES = Names(
    "usual figure",
    frozenset({"raw_sar", "sar", "tsar", "cost", "fund", "position_coverage", "depth", "typical_depth"}),
)
