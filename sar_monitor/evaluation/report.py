"""What one evaluation found. Arrays have an entry for each of `DexReport.tokens`, and NaN means unknown."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.extensions.forced import Forced
from sar_monitor.evaluation.extensions.on_demand import AllTokens, Extensions
from sar_monitor.evaluation.extensions.spoofing import Spoofing
from sar_monitor.evaluation.extensions.wall import without_top
from sar_monitor.evaluation.headline import Headline, total_depth
from sar_monitor.evaluation.inputs import Inputs, Listing
from sar_monitor.evaluation.owners import Owners
from sar_monitor.evaluation.positions import Positions
from sar_monitor.evaluation.rows import select
from sar_monitor.evaluation.split import Splits, unfilled_share
from sar_monitor.evaluation.table import BASES, Basis, TokenTable
from sar_monitor.evaluation.walk import walk_books
from sar_monitor.facts import Exposure, Notes, Split, WithoutTop
from sar_monitor.risk.arrays import Bools, Floats, Side

ADVISED_PROVIDERS = 5
NAMED_POSITIONS = 5


@dataclass(frozen=True)
class SideReport:
    """One side of one dex: each token's figures, and the totals over them in USD."""

    whole: AllTokens
    listing: Listing
    name: str
    headlines: dict[Basis, Headline]  # empty while withheld

    @cached_property
    def table(self) -> TokenTable:
        return select(self.whole.tables[self.name], self.listing.rows)

    @cached_property
    def extensions(self) -> Extensions:
        return Extensions(self.whole, self.name, self.listing.rows)

    @property
    def stress_notional(self) -> Floats:
        """Q, by the last open interest however old."""
        return self.whole.inputs.stress.notional[self.listing.rows]

    @property
    def implied_fund(self) -> float:
        """The paper's "SaR-Implied Insurance Fund"."""
        if not self.headlines:
            return math.nan
        multiplier = self.whole.inputs.settings.deficit_multiplier
        return risk.implied_fund(self.headlines["adjusted"].risk.tsar, multiplier)

    def cost(self, basis: Basis) -> float:
        """What all the stress orders would cost: slippage x Q, summed over the priced tokens."""
        if not self.headlines:
            return math.nan
        costs = self.whole.tables[self.name].slippage[basis].value[self.listing.rows] * self.stress_notional
        return float(costs[~np.isnan(costs)].sum())

    @cached_property
    def splits(self) -> dict[Basis, Splits]:
        """Each token's stress cost, in its two parts."""
        return {basis: self._splits(basis) for basis in BASES}

    def _splits(self, basis: Basis) -> Splits:
        table, order = self.table, self.stress_notional
        slippage = table.slippage[basis].value
        marked_up = table.charged * (1 + table.markup) if basis == "adjusted" else table.charged
        charged = np.minimum(marked_up, slippage)
        return Splits(slippage * order, charged * order, unfilled_share(table.fill) * order)

    def sar_is_floor(self, basis: Basis) -> bool:
        """Whether the horizon decides the slippage of the token that sets SaR."""
        if not self.headlines:
            return False
        sets_it = self.table.slippage[basis].value == self.headlines[basis].risk.sar
        return bool(self.splits[basis].at_least[sets_it].any())

    def tsar_is_floor(self, basis: Basis) -> bool:
        return bool(self.headlines) and self.splits[basis].total(self.headlines[basis].risk.tail).at_least

    @cached_property
    def depth(self) -> float:
        """What rests within the band."""
        inputs, rows = self.whole.inputs, self.listing.rows
        depths = self.whole.tables[self.name].steady_depth[rows]
        return total_depth(depths, inputs.stress.open_interest[rows], inputs.settings)

    @cached_property
    def deficit(self) -> float:
        """The bad debt that the sampled positions would leave at the stress prices."""
        if not self.headlines or np.isnan(self.extensions.deficit).all():
            return math.nan
        return float(np.nansum(self.extensions.deficit))

    @property
    def adl_residual(self) -> float:
        """What the insurance fund would leave of that for auto-deleveraging. A backstop pays only for its tokens."""
        inputs, uncovered = self.whole.inputs, 0.0
        if inputs.settings.fund_of(self.listing.name) == "backstop" and not math.isnan(self.deficit):
            uncovered = float(np.nansum(self.extensions.deficit[~inputs.has_backstop[self.listing.rows]]))
        return uncovered + float(risk.adl_residual(np.maximum(self.deficit - uncovered, 0), self.listing.fund))


@dataclass(frozen=True)
class DexReport:
    """One dex's part of an evaluation. `Listing` and `Inputs` define the figures that are taken from there."""

    whole: AllTokens
    listing: Listing
    sides: dict[str, SideReport]  # bid and ask, and `alert_side` if it is another

    @cached_property
    def inputs(self) -> Inputs:
        """Of this dex alone. It explains the figures, and lets a what-if walk the same books."""
        return select(self.whole.inputs, self.listing.rows)

    @property
    def name(self) -> str:
        return self.listing.name

    @property
    def listed(self) -> bool:
        return self.listing.listed

    @property
    def idle_reason(self) -> str | None:
        return self.listing.idle_reason

    @property
    def fund(self) -> float:
        return self.listing.fund

    @property
    def backstop(self) -> float:
        return self.listing.backstop

    @property
    def has_backstop(self) -> Bools:
        return self.whole.inputs.has_backstop[self.listing.rows]

    @property
    def without_backstop(self) -> list[str]:
        return [self.tokens[place] for place in np.flatnonzero(~self.has_backstop).tolist()]

    @cached_property
    def token_backstop(self) -> Floats:
        """The capital that would take over each token's liquidations. The tokens that have a backstop share it."""
        return np.where(self.has_backstop, self.backstop, 0.0)

    @cached_property
    def backstop_position(self) -> Floats:
        """In USD, and negative for a short."""
        return self.whole.inputs.backstop_position[self.listing.rows]

    @cached_property
    def tokens(self) -> tuple[str, ...]:
        return self.whole.inputs.tokens[self.listing.rows]

    @cached_property
    def sources(self) -> tuple[str, ...]:
        return self.whole.inputs.sources[self.listing.rows]

    @property
    def mid(self) -> Floats:
        return self.whole.inputs.mid[self.listing.rows]

    @property
    def open_interest(self) -> Floats:
        """In USD, and unknown once stale."""
        return self.whole.inputs.stress.fresh_open_interest[self.listing.rows]

    @property
    def stress_notional(self) -> Floats:
        """Likewise."""
        return self.whole.inputs.stress.fresh_notional[self.listing.rows]

    @property
    def owners(self) -> dict[Side, Owners]:
        return self.inputs.owners

    @cached_property
    def positions(self) -> Positions:
        return select(self.whole.inputs.positions, self.listing.rows)

    @property
    def alert_side(self) -> str:
        return self.whole.inputs.settings.side

    @property
    def idle(self) -> bool:
        """Whether it is known to have nothing to watch, so that the lack of a headline is no fault."""
        return self.idle_reason is not None

    @property
    def alerting(self) -> SideReport:
        return self.sides[self.alert_side]

    @cached_property
    def priced(self) -> int:
        return int(np.count_nonzero(self.whole.tables[self.alert_side].priced[self.listing.rows]))

    @property
    def complete(self) -> bool:
        """Whether every token has its open interest and all its planned layers."""
        return self.listed and bool((self.inputs.stress.fresh & ~self.inputs.books.missing).all())

    def forced(self, side: Side, move: float, *, without_top: bool = False) -> Forced:
        """What a move of the mark would liquidate into one side. `without_top` takes its largest provider out first."""
        return select(self.whole.forced(side, move, without_top=without_top), self.listing.rows)

    def notes(self, outage: str, replica: str) -> Notes:
        """For the words of alerts. Nothing is computed until an alert is worded."""
        return Notes(
            sources=self.sources,
            outage=outage,
            forced_positions=self.largest_forced,
            replica=replica,
            without_backstop=self.without_backstop,
            split=self.split,
            backstop_split=self.backstop_split,
            forced_split=lambda row, side, move: self.forced(side, move, without_top=True).splits.of(row),
            without_top=self.without_top,
            sar_is_floor=lambda: self.alerting.sar_is_floor("adjusted"),
            tsar_is_floor=lambda: self.alerting.tsar_is_floor("adjusted"),
        )

    def split(self, side: str, row: int | None) -> Split:
        """Of one token's adjusted stress cost, or of the total."""
        splits = self.sides[side].splits["adjusted"]
        return splits.total() if row is None else splits.of(row)

    def backstop_split(self, row: int, side: Side) -> Split:
        """Of closing the backstop's position in one token."""
        walk = walk_books(self.inputs, side, np.nan_to_num(np.abs(self.inputs.backstop_coins)))
        usd = np.abs(self.backstop_position)
        return Splits(walk.slippage.value * usd, walk.charged * usd, unfilled_share(walk.fill) * usd).of(row)

    def without_top(self, row: int, side: Side, wall_share: float) -> WithoutTop:
        return without_top(self.whole, self.listing.rows.start + row, side, wall_share)

    def largest_forced(self, row: int, side: Side, move: float) -> list[Exposure]:
        positions = self.whole.inputs.positions
        return positions.exposures(self.listing.rows.start + row, NAMED_POSITIONS, side=side, within=move)

    @cached_property
    def spoofing(self) -> Spoofing:
        return select(self.whole.signs_of_spoofing, self.listing.rows)

    @property
    def few_providers(self) -> Floats:
        """1 where the paper advises tighter limits for concentration, 0 where it does not, and NaN where unknown."""
        hhi = self.alerting.table.concentration.hhi
        return few_providers(hhi.least, hhi.most)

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


def few_providers(least_hhi: Floats, most_hhi: Floats) -> Floats:
    """1 where there are surely fewer than the paper advises, 0 where there are surely not, and otherwise NaN."""
    limit = (1 + 1e-9) / ADVISED_PROVIDERS  # five equal providers are five, however their HHI rounds
    return np.select([least_hhi > limit, most_hhi <= limit], [1.0, 0.0], np.nan)
