"""The extensions' figures for one side, each computed when it is first read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from sar_monitor.evaluation.blend import Blend
from sar_monitor.evaluation.extensions import cascade, positions_at_stress, spoofing, supported, withdrawal
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.risk.arrays import SIDES, Floats, Side

Extension = Callable[[Inputs, Side, TokenTable], Floats]


@dataclass(frozen=True)
class Extensions:
    """Each has an entry a token. The function that computes it says what it means."""

    side: str
    inputs: Inputs
    tables: dict[str, TokenTable]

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
                return extension(self.inputs, side, self.tables[side])
        bid, ask = (extension(self.inputs, side, self.tables[side]) for side in SIDES)
        blend = Blend(self.inputs)
        return blend.support(bid, ask) if lower_is_worse else blend.harm(bid, ask)
