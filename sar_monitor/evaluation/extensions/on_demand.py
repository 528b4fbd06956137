"""The extensions' figures. Each is computed when it is first read, and then for the tokens of every dex."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from sar_monitor.evaluation.blend import Blend
from sar_monitor.evaluation.extensions import cascade, positions_at_stress, spoofing, supported, withdrawal
from sar_monitor.evaluation.extensions.forced import MOVES, Forced, forced
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.risk.arrays import SIDES, Floats, Side

Extension = Callable[[Inputs, Side, TokenTable], Floats]


@dataclass(frozen=True)
class AllTokens:
    """The tokens of every dex, priced. The reports of one evaluation share it, so nothing is computed twice."""

    inputs: Inputs
    tables: dict[str, TokenTable]  # by side
    _extensions: dict[tuple[Extension, Side], Floats] = field(default_factory=dict)
    _forced: dict[tuple[Side, float, bool], Forced] = field(default_factory=dict)

    def extension(self, compute: Extension, side: Side) -> Floats:
        if (compute, side) not in self._extensions:
            self._extensions[compute, side] = compute(self.inputs, side, self.tables[side])
        return self._extensions[compute, side]

    def forced(self, side: Side, move: float, *, without_top: bool = False) -> Forced:
        key = side, move, without_top
        if key in self._forced:
            return self._forced[key]
        found = forced(self.inputs, side, move, without_top=without_top)
        if move in (*MOVES, self.inputs.forced_move):  # a what-if may ask about any number of others
            self._forced[key] = found
        return found

    @cached_property
    def signs_of_spoofing(self) -> spoofing.Spoofing:
        return spoofing.signs(self.inputs)


@dataclass(frozen=True)
class Extensions:
    """Of one side of one dex. Each has an entry a token, and the function that computes it says what it means."""

    whole: AllTokens
    side: str
    rows: slice

    @cached_property
    def withdrawal_haircut(self) -> Floats:
        return self._compute(withdrawal.haircut)

    @cached_property
    def total_haircut(self) -> Floats:
        return self._compute(spoofing.total_haircut)

    @cached_property
    def cascade(self) -> Floats:
        return self._compute(cascade.slippage)

    @cached_property
    def supported_open_interest(self) -> Floats:
        return self._compute(supported.open_interest, lower_is_worse=True)

    @cached_property
    def liquidated(self) -> Floats:
        return self._compute(positions_at_stress.liquidated)

    @cached_property
    def deficit(self) -> Floats:
        return self._compute(positions_at_stress.deficit)

    def _compute(self, extension: Extension, *, lower_is_worse: bool = False) -> Floats:
        for side in SIDES:
            if side == self.side:
                return self.whole.extension(extension, side)[self.rows]
        bid, ask = (self.whole.extension(extension, side) for side in SIDES)
        blend = Blend(self.whole.inputs)
        return (blend.support(bid, ask) if lower_is_worse else blend.harm(bid, ask))[self.rows]
