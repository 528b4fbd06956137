"""The positions of accounts seen trading, from `clearinghouseState`. No I/O."""

import math

from sar_monitor import risk
from sar_monitor.hyperliquid import wire
from sar_monitor.market import POSITIONS_EXPIRE_AFTER, Dex, Position

MAX_WAITING = 500


class Traders:
    def __init__(self, dex: Dex) -> None:
        self.sampled_at: dict[str, tuple[float, list[str]]] = {}  # oldest first, with the tokens held
        self._dex = dex
        self._waiting: dict[str, None] = {}

    def traded(self, account: str) -> None:
        if account not in self.sampled_at:
            self._waiting[account] = None
            if len(self._waiting) > MAX_WAITING:
                del self._waiting[next(iter(self._waiting))]

    def next_account(self, now: float) -> str | None:
        """The latest to trade. With nobody new, the oldest sample, once it is half expired."""
        if self._waiting:
            return self._waiting.popitem()[0]
        oldest = next(iter(self.sampled_at), None)
        return oldest if oldest and now - self.sampled_at[oldest][0] > POSITIONS_EXPIRE_AFTER / 2 else None

    def sampled(self, account: str, state: wire.AccountState, now: float) -> None:
        dex = self._dex
        self._forget(account)
        while self.sampled_at and now - next(iter(self.sampled_at.values()))[0] > POSITIONS_EXPIRE_AFTER:
            self._forget(next(iter(self.sampled_at)))
        held = {coin: position for coin, position in positions(state, now).items() if coin in dex.tokens}
        for coin, position in held.items():
            dex.tokens[coin].positions[account] = position
        self.sampled_at[account] = now, list(held)
        dex.positions_since = min(dex.positions_since, now) if now - dex.positions_at <= POSITIONS_EXPIRE_AFTER else now
        dex.positions_at = now

    def _forget(self, account: str) -> None:
        for coin in self.sampled_at.pop(account, (0, ()))[1]:
            if token := self._dex.tokens.get(coin):
                token.positions.pop(account, None)


def positions(state: wire.AccountState, now: float) -> dict[str, Position]:
    """With effective leverage: `leverage.value` is only a setting, and can be 20 on an account at 1.2.

    Cross positions share their account's equity, so each has the leverage of them all together.
    """
    cross, found = state.cross_margin_summary, {}
    for position in (each.position for each in state.asset_positions):
        isolated = position.leverage.type == "isolated"
        notional, equity = (
            (position.position_value, position.margin_used) if isolated else (cross.total_ntl_pos, cross.account_value)
        )
        leverage = float(risk.leverage(1, notional, equity))
        maintenance = 1 / (2 * position.max_leverage)
        # Past the point of liquidation, the collateral must be somewhere that this reply does not show.
        shown = leverage if 0 < leverage * maintenance <= 1 else math.nan
        if position.position_value:
            found[position.coin] = Position(
                now, math.copysign(position.position_value, position.szi), shown, maintenance
            )
    return found
