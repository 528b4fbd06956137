"""What one evaluation found. Arrays have an entry for each of `DexReport.tokens`, and NaN means unknown."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.extensions.forced import MOVES, Forced, forced
from sar_monitor.evaluation.extensions.on_demand import Extensions
from sar_monitor.evaluation.extensions.spoofing import Spoofing, signs
from sar_monitor.evaluation.headline import Headline, total_depth
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.owners import Owners
from sar_monitor.evaluation.positions import Positions
from sar_monitor.evaluation.table import Basis, TokenTable
from sar_monitor.facts import Exposure
from sar_monitor.risk.arrays import Floats, Side

ADVISED_PROVIDERS = 5
NAMED_POSITIONS = 5


@dataclass(frozen=True)
class SideReport:
    """One side of one dex: each token's figures, and the totals over them in USD."""

    inputs: Inputs
    table: TokenTable
    extensions: Extensions
    headlines: dict[Basis, Headline]  # empty while withheld

    @property
    def implied_fund(self) -> float:
        """The paper's "SaR-Implied Insurance Fund"."""
        if not self.headlines:
            return math.nan
        return risk.implied_fund(self.headlines["adjusted"].risk.tsar, self.inputs.settings.deficit_multiplier)

    def cost(self, basis: Basis) -> float:
        """What all the stress orders would cost: slippage x Q, summed over the priced tokens."""
        if not self.headlines:
            return math.nan
        return float(np.nansum(self.table.slippage[basis].value * self.inputs.stress.notional))

    @cached_property
    def depth(self) -> float:
        """What rests within the band."""
        return total_depth(self.table.steady_depth, self.inputs)

    @cached_property
    def deficit(self) -> float:
        """The bad debt that the sampled positions would leave at the stress prices."""
        if not self.headlines or np.isnan(self.extensions.deficit).all():
            return math.nan
        return float(np.nansum(self.extensions.deficit))

    @property
    def adl_residual(self) -> float:
        """What the insurance fund would leave of that for auto-deleveraging."""
        return float(risk.adl_residual(self.deficit, self.inputs.fund))


@dataclass(frozen=True)
class DexReport:
    """One dex. `Inputs` defines the fields that are taken from there."""

    name: str
    tokens: tuple[str, ...]
    listed: bool
    idle_reason: str | None
    fund: float
    mid: Floats
    open_interest: Floats  # these two are in USD, and unknown once stale
    stress_notional: Floats
    sources: tuple[str, ...]
    owners: dict[Side, Owners]
    positions: Positions
    sides: dict[str, SideReport]  # bid and ask, and `alert_side` if it is another
    alert_side: str
    inputs: Inputs  # explains the figures, and lets a what-if walk the same books

    @property
    def idle(self) -> bool:
        """Whether it is known to have nothing to watch, so that the lack of a headline is no fault."""
        return self.idle_reason is not None

    @property
    def alerting(self) -> SideReport:
        return self.sides[self.alert_side]

    @property
    def priced(self) -> int:
        return int(self.alerting.table.priced.sum())

    @property
    def complete(self) -> bool:
        """Whether every token has its open interest and all its planned layers."""
        return self.listed and bool((self.inputs.stress.fresh & ~self.inputs.books.missing).all())

    @property
    def backstop(self) -> float:
        return self.inputs.backstop

    def forced(self, side: Side, move: float, *, without_top: bool = False) -> Forced:
        """What a move of the mark would liquidate into one side. `without_top` takes its largest provider out first."""
        key = side, move, without_top
        if key in self._forced:
            return self._forced[key]
        found = forced(self.inputs, side, move, without_top=without_top)
        if move in (*MOVES, self.inputs.forced_move):  # a what-if may ask about any number of others
            self._forced[key] = found
        return found

    def largest_forced(self, row: int, side: Side, move: float) -> list[Exposure]:
        return self.positions.exposures(row, NAMED_POSITIONS, side=side, within=move)

    @cached_property
    def _forced(self) -> dict[tuple[Side, float, bool], Forced]:
        return {}

    @cached_property
    def spoofing(self) -> Spoofing:
        return signs(self.inputs)

    @property
    def few_providers(self) -> Floats:
        """1 where the paper advises tighter limits for concentration, 0 where it does not, and NaN where unknown."""
        hhi = self.alerting.table.concentration.hhi
        limit = (1 + 1e-9) / ADVISED_PROVIDERS  # five equal providers are five, however their HHI rounds
        return np.select([hhi.least > limit, hhi.most <= limit], [1.0, 0.0], np.nan)

    def worst(self, count: int) -> list[int]:
        """The places of the priced tokens with the most adjusted slippage, worst first."""
        order = np.lexsort((-self.stress_notional, -self.alerting.table.adjusted))
        return [int(place) for place in order[: min(count, self.priced)]]


@dataclass(frozen=True)
class Report:
    time: float  # steady
    dexes: dict[str, DexReport]

    @property
    def has_headline(self) -> bool:
        return any(dex.alerting.headlines for dex in self.dexes.values())

    @property
    def idle(self) -> bool:
        """Whether every dex is, so that there is no headline to wait for."""
        return bool(self.dexes) and all(dex.idle for dex in self.dexes.values())
