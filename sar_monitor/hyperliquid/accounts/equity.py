"""One account's equity on all dexes together.

A standard account has its own collateral on each dex, so those add up. A unified one has a single pool in spot, of
which each dex shows a part. No reply says which kind an account is, but its liquidation prices do.
"""

import math
from collections.abc import Sequence

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts.margin import Tiers, cross_equity, needs_spot_balance

AGREE_WITHIN = 0.01


def equity(states: Sequence[wire.AccountState], tiers: Tiers, spot: float) -> float:
    """In USD, from the states of the dexes that share one collateral, and the spot balance of that. NaN if unknown."""
    shown = sum((state.margin_summary or state.cross_margin_summary).account_value for state in states)
    telling = [state for state in states if _has_cross_liquidation_price(state)]
    pooled = [state for state in telling if not _shows_its_equity(state, tiers)]
    if pooled:
        clearest = max(pooled, key=lambda state: state.cross_margin_summary.total_ntl_pos)
        others = sum(state.cross_maintenance_margin_used or 0.0 for state in states if state is not clearest)
        return cross_equity(clearest, tiers) + others + sum(map(_isolated_equity, states))

    has_cash = any(state.cross_margin_summary.account_value > 0 for state in states)
    if telling or (has_cash and not any(needs_spot_balance(state, tiers) for state in states)):
        return shown
    if math.isnan(spot) or any(math.isnan(cross_equity(state, tiers, spot)) for state in states):
        return math.nan
    return max(spot, shown)


def _has_cross_liquidation_price(state: wire.AccountState) -> bool:
    return any(each.position.liquidation_px and not each.position.is_isolated for each in state.asset_positions)


def _shows_its_equity(state: wire.AccountState, tiers: Tiers) -> bool:
    if state.cross_maintenance_margin_used is None:
        return True  # a reply of 2023, when every account was standard
    return math.isclose(cross_equity(state, tiers), state.cross_margin_summary.account_value, rel_tol=AGREE_WITHIN)


def _isolated_equity(state: wire.AccountState) -> float:
    return sum(each.position.margin_used for each in state.asset_positions if each.position.is_isolated)
