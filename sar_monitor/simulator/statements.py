"""What the exchange says of an account: its perps, its spot balances and its row on the leaderboard."""

from typing import Any

from sar_monitor.simulator.market.margin import Account, Mode, Position

USUAL_SETTING = 20  # the leverage that an account has set, unless the token allows less
PORTFOLIO_IN_HYPE = 0.5  # assumed: this share of a portfolio-margin account's collateral


def plain(value: float) -> str:
    return f"{value:.10f}".rstrip("0").removesuffix(".") + ("" if value % 1 else ".0")


def perps(account: Account, dex: str, now: float) -> dict[str, Any]:
    """A `clearinghouseState` reply."""
    held = [each for each in account.positions if (each.token.rpartition(":")[0] or "main") == dex]
    cross = [each for each in held if not each.isolated]
    cross_value = _cross_value(account, cross) if dex == "main" else account.cash
    isolated_value = sum(each.equity for each in held if each.isolated)
    free = cross_value - sum(map(_margin_used, cross)) if account.mode is Mode.STANDARD else 0.0
    return {
        "marginSummary": _summary(cross_value + isolated_value, held),
        "crossMarginSummary": _summary(cross_value, cross),
        "crossMaintenanceMarginUsed": plain(sum(each.maintenance for each in cross)),
        "withdrawable": plain(max(0.0, free)),
        "assetPositions": [{"type": "oneWay", "position": _position(account, each)} for each in held],
        "time": int(now * 1000),
    }


def spot(account: Account, hype_price: float) -> dict[str, Any]:
    """A `spotClearinghouseState` reply."""
    if account.mode is Mode.STANDARD:
        return {"balances": []}
    in_hype = PORTFOLIO_IN_HYPE * account.cross_equity if account.mode is Mode.PORTFOLIO else 0.0
    isolated = sum(each.equity for each in account.positions if each.isolated)
    balances = [_balance("USDC", 0, account.cross_equity + isolated - in_hype, cost=0.0)]
    if in_hype:
        balances.append(_balance("HYPE", 150, in_hype / hype_price, cost=in_hype))
    return {"balances": balances}


def leaderboard_row(address: str, equity: float) -> dict[str, Any]:
    """Past performance is not simulated, so it is all zero."""
    nothing = {"pnl": "0.0", "roi": "0.0", "vlm": "0.0"}
    return {
        "ethAddress": address,
        "accountValue": plain(equity),
        "windowPerformances": [[window, nothing] for window in ("day", "week", "month", "allTime")],
        "prize": 0,
        "displayName": None,
    }


def _cross_value(account: Account, cross: list[Position]) -> float:
    """With collateral in spot, the perps show only a part of it. Which part is assumed."""
    if account.mode is Mode.STANDARD:
        return account.cross_equity
    shown = sum(map(_margin_used, cross)) + max(0.0, sum(each.profit for each in cross))
    return min(account.cross_equity, shown)


def _summary(value: float, positions: list[Position]) -> dict[str, str]:
    return {
        "accountValue": plain(value),
        "totalNtlPos": plain(sum(each.usd for each in positions)),
        "totalRawUsd": plain(value - sum(each.coins * each.mark for each in positions)),
        "totalMarginUsed": plain(sum(map(_margin_used, positions))),
    }


def _position(account: Account, position: Position) -> dict[str, Any]:
    setting = _setting(position)
    leverage: dict[str, Any] = {"type": "isolated" if position.isolated else "cross", "value": setting}
    if position.isolated:
        leverage["rawUsd"] = plain(position.equity - position.coins * position.mark)
    liquidation_price = account.liquidation_price(position)
    return {
        "coin": position.token,
        "szi": plain(position.coins),
        "leverage": leverage,
        "entryPx": plain(position.entry),
        "positionValue": plain(position.usd),
        "unrealizedPnl": plain(position.profit),
        "returnOnEquity": plain(position.profit * setting / abs(position.coins * position.entry)),
        "liquidationPx": liquidation_price and plain(liquidation_price),
        "marginUsed": plain(_margin_used(position)),
        "maxLeverage": position.table.leverage,
        "cumFunding": dict.fromkeys(("allTime", "sinceOpen", "sinceChange"), "0.0"),
    }


def _setting(position: Position) -> int:
    return min(USUAL_SETTING, position.table.top_leverage(position.usd))


def _margin_used(position: Position) -> float:
    return position.equity if position.isolated else position.usd / _setting(position)


def _balance(coin: str, token: int, total: float, cost: float) -> dict[str, Any]:
    return {"coin": coin, "token": token, "total": plain(total), "hold": "0.0", "entryNtl": plain(cost)}
