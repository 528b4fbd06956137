"""From a `clearinghouseState` reply to positions, by Hyperliquid's margin rules."""

import math
from collections.abc import Mapping, Sequence

from msgspec import UNSET

from sar_monitor.hyperliquid import wire
from sar_monitor.market import Position, Tier

Tiers = Mapping[str, Sequence[Tier]]  # by token, from the smallest position up
LEVERAGE_IN_2023 = 50.0  # the limit, when replies did not name it


def positions(
    state: wire.AccountState, now: float, tiers: Tiers | None = None, spot: float = 0.0
) -> dict[str, Position]:
    """By token, with effective leverage: `leverage.value` is only a setting, and can be 20 on an account at 1.2.

    Cross positions share their account's equity, so each has the leverage of them all together.
    `spot` is the account's spot balance of the dex's collateral, if that has been asked for.
    """
    tiers = tiers or {}
    shared_leverage = _over(state.cross_margin_summary.total_ntl_pos, cross_equity(state, tiers, spot))
    found = {}
    for held in _open(state):
        leverage = _over(held.position_value, held.margin_used) if held.is_isolated else shared_leverage
        maintenance = _maintenance_rate(held.position_value, _tiers_of(held, tiers))
        found[held.coin] = Position(
            received=now,
            usd=math.copysign(held.position_value, held.szi),
            # Past the point of liquidation, the collateral must be somewhere that we cannot see.
            leverage=leverage if leverage * maintenance <= 1 or held.liquidation_px else math.nan,
            maintenance=maintenance,
            coins=held.szi,
            liquidation_price=_liquidation_price(held),
        )
    return found


def cross_equity(state: wire.AccountState, tiers: Tiers, spot: float = 0.0) -> float:
    """What stands behind the cross positions, in USD. NaN if it cannot be told.

    Unified and portfolio-margin accounts keep their collateral in spot, so their `accountValue` is not
    their equity. But the exchange's liquidation prices are computed from the real thing, and give it away.
    """
    cross = [held for held in _open(state) if not held.is_isolated]
    maintenance = state.cross_maintenance_margin_used
    if maintenance is None:
        maintenance = sum(_margin(held.position_value, _tiers_of(held, tiers)) for held in cross)
    telling = [held for held in cross if held.liquidation_px]
    if telling:
        clearest = max(telling, key=lambda held: (_stays_in_tier(held, tiers), held.position_value))
        return maintenance + _spare_margin(clearest, _tiers_of(clearest, tiers))
    isolated = sum(max(0.0, held.margin_used) for held in _open(state) if held.is_isolated)
    equity = max(state.cross_margin_summary.account_value, spot - isolated, 0.0)
    # If the exchange says that no price can liquidate a long, there must be enough to cover its fall to nothing.
    safe_longs = [held for held in cross if held.liquidation_px is None and held.szi > 0]
    needed = max((_loss_beyond_margin(held, 0.0, _tiers_of(held, tiers)) for held in safe_longs), default=-math.inf)
    return equity if equity >= 0.99 * (maintenance + needed) else math.nan


def needs_spot_balance(state: wire.AccountState, tiers: Tiers) -> bool:
    return math.isnan(cross_equity(state, tiers))


def _open(state: wire.AccountState) -> list[wire.OpenPosition]:
    return [each.position for each in state.asset_positions if each.position.position_value and each.position.szi]


def _liquidation_price(held: wire.OpenPosition) -> float:
    if held.liquidation_px is UNSET:
        return math.nan
    if held.liquidation_px is None:
        return 0.0 if held.szi > 0 else math.inf
    return held.liquidation_px


def _spare_margin(held: wire.OpenPosition, tiers: Sequence[Tier]) -> float:
    """Equity less maintenance. It is what the position would use up on its way to its liquidation price."""
    return _loss_beyond_margin(held, _liquidation_price(held), tiers)


def _loss_beyond_margin(held: wire.OpenPosition, price: float, tiers: Sequence[Tier]) -> float:
    """The loss from the mark to `price`, plus the growth of the position's own maintenance margin."""
    now, then = held.position_value, abs(held.szi) * price
    return math.copysign(1, held.szi) * (now - then) + _margin(then, tiers) - _margin(now, tiers)


def _margin(notional: float, tiers: Sequence[Tier]) -> float:
    """Each tier's rate applies to the part of the position within it, so the margin has no steps."""
    ends = [tier.from_usd for tier in tiers[1:]] + [math.inf]
    parts = (
        max(0.0, min(notional, end) - tier.from_usd) * tier.maintenance for tier, end in zip(tiers, ends, strict=True)
    )
    return sum(parts)


def _maintenance_rate(notional: float, tiers: Sequence[Tier]) -> float:
    """Maintenance margin as a share of the whole position. Past the first tier, that is less than the tier's rate."""
    tier = _tier_of(notional, tiers)
    return tier.maintenance if tier == tiers[0] else _margin(notional, tiers) / notional


def _stays_in_tier(held: wire.OpenPosition, tiers: Tiers) -> bool:
    own = _tiers_of(held, tiers)
    return _tier_of(held.position_value, own) == _tier_of(abs(held.szi) * _liquidation_price(held), own)


def _tiers_of(held: wire.OpenPosition, tiers: Tiers) -> Sequence[Tier]:
    """A change of a market's leverage leaves open positions on their old table, of which only the top is known."""
    of_market = tiers.get(held.coin)
    own = Tier(0.0, 1 / (2 * (held.max_leverage or LEVERAGE_IN_2023)))
    if not of_market:
        return [own]
    rates = of_market[0].maintenance, _tier_of(held.position_value, of_market).maintenance
    return of_market if held.max_leverage is None or own.maintenance in rates else [own]


def _tier_of(notional: float, tiers: Sequence[Tier]) -> Tier:
    return next((tier for tier in reversed(tiers) if notional >= tier.from_usd), tiers[0])


def _over(notional: float, equity: float) -> float:
    return notional / equity if notional > 0 and 0 < equity < math.inf else math.nan
