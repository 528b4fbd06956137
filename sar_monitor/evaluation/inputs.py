"""All that an evaluation's figures are computed from."""

from dataclasses import dataclass

import numpy as np

from sar_monitor.config import RiskSettings
from sar_monitor.evaluation.owners import Owners
from sar_monitor.evaluation.positions import Positions
from sar_monitor.evaluation.stress import Stress
from sar_monitor.market.stitched import Books
from sar_monitor.risk.arrays import Bools, Floats, Side


@dataclass(frozen=True)
class Listing:
    """What is known of one dex as a whole."""

    name: str
    rows: slice  # its tokens, among those of `Inputs`
    listed: bool  # the token list is in, so a token that is not here is gone rather than unknown
    idle_reason: str | None  # why nothing on that list is watched, if nothing is
    age: float  # seconds since it was launched; NaN unless the daemon saw that
    fund: float  # the insurance fund, in USD
    backstop: float  # the capital of the accounts that take over liquidations, in USD; 0 if they cover no token


@dataclass(frozen=True)
class Inputs:
    """The tokens of one or more dexes at one evaluation. Arrays have an entry a token, and NaN means unknown.

    It shares nothing that collectors change, so a figure computed from it later is still of that moment.
    """

    tokens: tuple[str, ...]  # those counted: listed, wanted, and not known to be without open interest
    books: Books
    mid: Floats
    depths: dict[Side, Floats]  # USD within the band
    near_depths: dict[Side, Floats]  # and within the two bands of capacity
    far_depths: dict[Side, Floats]
    stress: Stress
    owners: dict[Side, Owners]
    sources: tuple[str, ...]  # where each token's owners come from
    positions: Positions
    has_backstop: Bools
    backstop_coins: Floats  # what the backstop holds, negative for a short
    max_leverage: Floats
    open_interest_cap: Floats  # USD
    cancel_rate: Floats  # only a node shows these two
    retreat_rate: Floats

    settings: RiskSettings
    target_providers: Floats
    warning: float  # the adjusted slippage at which SaR warns
    forced_move: float | None  # the move of the mark that the rule on liquidations supposes; None with sampling off

    @property
    def backstop_position(self) -> Floats:
        """In USD. To hold nothing needs no price."""
        return np.where(self.backstop_coins == 0, 0.0, self.backstop_coins * self.mid)
