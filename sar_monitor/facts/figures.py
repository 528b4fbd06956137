"""Every figure that a rule reads, declared once.

`evaluation/sample.py` fills in the stored ones. Their names are part of the database format: add to them, and never
change what one means. One that is marked `Learnt` gets a usual value with no further code.
"""

import math

import numpy as np

from sar_monitor.facts.sample import Sample, Setting
from sar_monitor.facts.series import Column, Figure, Learnt, Series, ends, sided
from sar_monitor.risk.arrays import Floats, divide

NEAR, FAR = 0.02, 0.05  # from the price: the two bands of capacity

_PRICING = Setting.SAR | Setting.HAIRCUT | Setting.BAND | Setting.OWNERS
_OWNERSHIP = Setting.SIDE | Setting.BAND | Setting.OWNERS
_POSITIONS = Setting.FORCED | Setting.OWNERS  # bad debt is of the book without its largest known owner

# Each token's market. Amounts are in USD.
MID = Column("mid")
OPEN_INTEREST = Column("open_interest", Learnt(Setting.COINS))
COINS = Column("coins", derive=lambda sample: OPEN_INTEREST.of(sample) / MID.of(sample))
STRESS_NOTIONAL = Column("stress_notional")
OPEN_INTEREST_CAP = Column("open_interest_cap")  # of longs plus shorts, whatever `risk.open_interest` is
MAX_LEVERAGE = Column("max_leverage")
BACKSTOP_POSITION = Column("backstop_position")  # netted over its accounts, and negative for a short

# Depth as the books showed it: within `risk.band`, `NEAR` and `FAR`.
SEEN_DEPTH = sided(Column, "depth")
SEEN_NEAR_DEPTH = sided(Column, "wide_depth")
SEEN_FAR_DEPTH = sided(Column, "far_depth")
STEADY_DEPTH = Column("steady_depth")  # on the alerts' side, and unknown where lost layers have made it rough


def _steady(seen: Column, learnt: Learnt | None = None) -> Column:
    """A depth that is unknown wherever lost layers have made it rough."""

    def derive(sample: Sample) -> Floats:
        return np.where(np.isnan(STEADY_DEPTH.of(sample)), np.nan, seen.of(sample))

    return Column(f"steady {seen.name}", learnt, derive)


def _per_dollar(depth: Column, rests_on: Setting = Setting.NONE) -> Column:
    """A depth for each dollar of open interest."""

    def derive(sample: Sample) -> Floats:
        return divide(depth.of(sample), OPEN_INTEREST.of(sample))

    return Column(f"{depth.name} per dollar", Learnt(rests_on | Setting.COINS, is_depth=True), derive)


DEPTH = {side: _steady(seen, Learnt(Setting.BAND, is_depth=True)) for side, seen in SEEN_DEPTH.items()}
NEAR_DEPTH = {side: _steady(SEEN_NEAR_DEPTH[side], Learnt(is_depth=True)) for side in ("bid", "ask")}
FAR_DEPTH = {side: _steady(SEEN_FAR_DEPTH[side], Learnt(is_depth=True)) for side in ("bid", "ask")}

# What capacity compares with its usual.
PER_DOLLAR = {side: _per_dollar(DEPTH[side], Setting.BAND) for side in ("bid", "ask")}
NEAR_PER_DOLLAR = {side: _per_dollar(depth) for side, depth in NEAR_DEPTH.items()}
FAR_PER_DOLLAR = {side: _per_dollar(depth) for side, depth in FAR_DEPTH.items()}


def _on_alert_side(of_sides: dict[str, Column], name: str, learnt: Learnt | None = None) -> Column:
    return Column(name, learnt, lambda sample: of_sides[sample.method.side].of(sample))


# Each token's slippage.
RAW = sided(Column, "raw")
ADJUSTED = sided(Column, "adjusted", Learnt(_PRICING))
ALERT_ADJUSTED = _on_alert_side(ADJUSTED, "adjusted")
COST = Column("cost", Learnt(_PRICING), lambda sample: ALERT_ADJUSTED.of(sample) * STRESS_NOTIONAL.of(sample))
WORSE_SIDE_RANGE = ends(Column, "either")  # of adjusted slippage
IN_TAIL = Column("in_tail")

# Who provides each book.
SIDE_HHI = sided(Column, "hhi")
SIDE_TOP_SHARE = sided(Column, "top_share")
HHI = _on_alert_side(SIDE_HHI, "hhi", Learnt(_OWNERSHIP))
TOP_SHARE = _on_alert_side(SIDE_TOP_SHARE, "top_share", Learnt(_OWNERSHIP))
HHI_RANGE = ends(Column, "hhi")
TOP_SHARE_RANGE = ends(Column, "top_share")
OWNERS_KNOWN = Column("coverage", Learnt(_OWNERSHIP))  # as a share of the band

# What a move in price would liquidate, and the bad debt that this would leave.
POSITIONS_KNOWN = Column("position_coverage")  # as a share of open interest
FORCED_NOTIONAL = sided(Column, "forced_notional", Learnt(Setting.FORCED, with_high=True))
BAD_DEBT = sided(Column, "forced_deficit")
BAD_DEBT_FLOOR = sided(Column, "forced_least")  # known even where a missing layer hides the end of the book
LEAST_BAD_DEBT = Column("forced.least", Learnt(_POSITIONS, with_high=True))  # these two are of the worse side
MOST_BAD_DEBT = Column("forced.most")

# The state of a whole dex.
PRICED = Figure("priced")  # a count of tokens; unknown until the exchange has listed them
STALE = Figure("stale")
IDLE = Figure("idle")  # 1 if it has nothing to watch
AGE = Figure("age")  # seconds since it was launched, if the daemon saw that
FUND = Figure("fund")
BACKSTOP = Figure("backstop")
ALL_POSITIONS_KNOWN = Figure("position_coverage", Learnt(_POSITIONS))
POSITIONS_TRACKED_FOR = Figure("positions_run_for")  # seconds without a gap

# Its headline.
TOTAL_DEPTH = sided(Figure, "depth", Learnt(Setting.SAR | Setting.BAND, is_depth=True))
DEFICIT = sided(Figure, "deficit")  # known only in the samples that history stores
SAR = sided(Figure, "adjusted.sar")
TSAR = sided(Figure, "adjusted.tsar")
TOTAL_COST = sided(Figure, "adjusted.cost")
RAW_SAR_RANGE = ends(Figure, "raw_sar")
SAR_RANGE = ends(Figure, "sar")
TSAR_RANGE = ends(Figure, "tsar")
STEADY_RAW_SAR = Figure("steady_sar", Learnt(Setting.SAR))  # unknown if missing data could have moved it much


def _while_steady(of_sides: dict[str, Figure], learnt: Learnt, side: str = "") -> Figure:
    """A figure of one side, by default the alerts', that is unknown while missing data blurs the headline."""

    def derive(sample: Sample) -> float:
        is_blurred = math.isnan(STEADY_RAW_SAR.of(sample))
        return math.nan if is_blurred else of_sides[side or sample.method.side].of(sample)

    return Figure(f"steady {of_sides[side or 'bid'].name}", learnt, derive)


def _tsar_over_fund(sample: Sample) -> float:
    tsar, fund = TSAR_RANGE.least.of(sample), FUND.of(sample)
    return math.inf if fund <= 0 < tsar else float(divide(tsar, fund))


STEADY_SAR = _while_steady(SAR, Learnt(_PRICING, with_high=True))
STEADY_TSAR = _while_steady(TSAR, Learnt(_PRICING))
STEADY_COST = {side: _while_steady(TOTAL_COST, Learnt(_PRICING), side) for side in TOTAL_COST}
TSAR_OVER_FUND = Figure("tsar over fund", Learnt(_PRICING | Setting.FUND, with_high=True), _tsar_over_fund)


def _declared() -> list[Series]:
    found = [each for value in globals().values() for each in (value.values() if type(value) is dict else [value])]
    return [each for each in found if isinstance(each, Column | Figure)]


LEARNT: dict[Series, Learnt] = {each: each.learnt for each in _declared() if each.learnt}
