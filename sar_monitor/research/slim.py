"""Facts cut down to what one rule reads, so that a month of them fits in memory."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sar_monitor.facts import Facts, Growth, NothingToShow, Usual
from sar_monitor.risk.arrays import SIDES, Floats


class Reads(NamedTuple):
    """The columns by which a rule decides. Those that only go into its words are not among them."""

    present: tuple[str, ...] = ()
    usual: tuple[str, ...] = ()
    smoothed: tuple[str, ...] = ()
    growth: bool = False


_RANGES = tuple(f"{name}.{end}" for name in ("raw_sar", "sar", "tsar") for end in ("least", "most"))
_FIGURES = (*_RANGES, "fund", "priced", "stale", "idle", "positions_run_for")
_WIDE = tuple(f"{side}.wide_depth" for side in SIDES)
_DEPTHS = (*_WIDE, *(f"{side}.depth" for side in SIDES))
_NOTHING_TO_SHOW = NothingToShow()
_SPREADS = tuple(f"{side}.spread" for side in SIDES)
_FORCED_BY_SIDE = tuple(f"{side}.forced_{name}" for side in SIDES for name in ("notional", "deficit", "least"))
_FORCED = ("mid", "forced.least", "forced.most", *_FORCED_BY_SIDE)
_NOTHING = np.empty(0)
_NO_GROWTH = Growth(_NOTHING, _NOTHING, np.empty(0, bool), 0.0)


def _concentration(name: str) -> Reads:
    present = (f"{name}.least", f"{name}.most", "open_interest", "coverage", *_DEPTHS)
    return Reads(present, usual=(name, "coverage", *_DEPTHS))


# A rule that is not here is given its facts whole.
READS = {
    "SlippageAtRiskHigh": Reads(),
    "SlippageAtRiskCritical": Reads(),
    "TailExposureExceedsFund": Reads(),
    "SlippageTrendRising": Reads(),
    "DepthCollapse": Reads(),
    "SlippageJump": Reads(),
    "FewProviders": _concentration("hhi"),
    "DominantProvider": _concentration("top_share"),
    "OpenInterestSurge": Reads(("mid", "steady_depth", *_WIDE), usual=_WIDE, growth=True),
    "TokenLiquidityDrop": Reads(("open_interest",), usual=(*_DEPTHS, *_SPREADS), smoothed=_DEPTHS),
    "LiquidationExceedsBook": Reads(_FORCED, usual=("forced.high",), growth=True),
}


def slimmed(history: Iterable[Facts], reads: Reads) -> Iterator[Facts]:
    latest: dict[str, Facts] = {}
    for facts in history:
        dex = facts.sample.dex
        latest[dex] = _slim(facts, reads, latest.get(dex, facts))
        yield latest[dex]


def _slim(facts: Facts, reads: Reads, before: Facts) -> Facts:
    """What has not changed since the facts `before` is shared with them."""
    same_tokens = before if before.sample.tokens == facts.sample.tokens else facts
    sample = replace(
        facts.sample,
        method=before.sample.method,
        tokens=same_tokens.sample.tokens,
        figures={name: facts.sample.figures[name] for name in _FIGURES if name in facts.sample.figures},
        columns=_narrow(facts.sample.columns, reads.present),
    )
    regime = replace(
        facts.regime,
        for_show=_NOTHING_TO_SHOW,
        drawdown=facts.regime.drawdown and facts.regime.drawdown._replace(lost=_NOTHING),
        usual=_slim_usual(facts.usual, reads, before.usual),
        growth=facts.regime.growth if reads.growth else _NO_GROWTH,
        smoothed_depth=_narrow(facts.regime.smoothed_depth, reads.smoothed),
    )
    slim = replace(facts, sample=sample, regime=regime, notes=before.notes, max_slippage=before.max_slippage)
    # Fill in the cached properties: one needs columns that are gone, and the other is large.
    vars(slim).update(market=facts.market, places=same_tokens.places)
    return slim


def _slim_usual(usual: Usual, reads: Reads, before: Usual) -> Usual:
    columns = {name: usual.columns[name] for name in reads.usual if name in usual.columns}
    for name in columns.keys() & before.columns.keys():
        if columns[name].tobytes() == before.columns[name].tobytes():
            columns[name] = before.columns[name]
    figures = before.figures if repr(usual.figures) == repr(before.figures) else usual.figures  # NaN equals nothing
    return replace(usual, columns=columns, figures=figures)


def _narrow(columns: Mapping[str, Floats], names: Iterable[str]) -> dict[str, Floats]:
    """In single precision, which is no less than history keeps."""
    return {name: columns[name].astype(np.float32) for name in names if name in columns}
