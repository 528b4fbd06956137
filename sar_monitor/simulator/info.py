"""The replies of the `info` endpoint."""

import json
import math
from collections.abc import Iterator
from typing import Any

from sar_monitor.simulator import statements
from sar_monitor.simulator.market import SimMarket, accounts
from sar_monitor.simulator.market.book import Order, decimal
from sar_monitor.simulator.market.margin import Account, MarginTable, Mode
from sar_monitor.simulator.market.token import SimToken, Trade
from sar_monitor.simulator.statements import plain

HLP = "0xdfc24b077bc1425ad1dea75bcb6f8158e10df303"
UNLISTED_HYPE_PRICE = 44.0  # in spot, on a market too small to have the perp

_DELISTED = {
    **dict.fromkeys(("funding", "openInterest", "dayNtlVlm", "dayBaseVlm"), "0.0"),
    **dict.fromkeys(("prevDayPx", "oraclePx", "markPx"), "0.37"),
    **dict.fromkeys(("premium", "midPx", "impactPxs")),
}


def contexts(market: SimMarket, dex: str) -> list[dict[str, Any]]:
    return [_context(market.tokens[name]) if name in market.tokens else _DELISTED for name in market.universes[dex]]


def contexts_frame(market: SimMarket) -> str:
    dexes = sorted(("" if dex == "main" else dex, contexts(market, dex)) for dex in market.universes)
    return json.dumps({"channel": "allDexsAssetCtxs", "data": {"ctxs": dexes}})


def _context(token: SimToken) -> dict[str, Any]:
    orders, price, coins = token.book, token.price, token.open_interest
    mid = orders.mid()
    impact_usd = 20_000 if token.name in ("BTC", "ETH") else 6_000
    impacts = [orders.impact_price(side, impact_usd) for side in ("bid", "ask")]
    return {
        "funding": plain(token.funding),
        "openInterest": repr(coins),
        "dayNtlVlm": plain(coins * price),
        "dayBaseVlm": plain(coins),
        "premium": "0.0",
        **dict.fromkeys(("prevDayPx", "oraclePx", "markPx"), plain(price)),
        "midPx": mid and plain(mid),
        "impactPxs": [plain(impact) for impact in impacts if impact] if all(impacts) else None,
    }


def meta_and_contexts(market: SimMarket, dex: str) -> list[Any]:
    universe = [_listing(market, name) for name in market.universes[dex]]
    tables = sorted({token.table for token in market.tokens.values() if token.dex == dex})
    tiered = [[table.id, _tiers(table)] for table in tables if math.isfinite(table.large_from)]
    return [{"universe": universe, "marginTables": tiered, "collateralToken": 0}, contexts(market, dex)]


def _listing(market: SimMarket, name: str) -> dict[str, Any]:
    token = market.tokens.get(name)
    if token is None:
        return {"name": name, "maxLeverage": 10, "marginTableId": 10, "szDecimals": 0, "isDelisted": True}
    listing = {
        "name": name,
        "maxLeverage": token.table.leverage,
        "marginTableId": token.table.id,
        "szDecimals": token.book.size_decimals,
    }
    if market.ledger and token.dex != "main":
        listing |= {"onlyIsolated": True, "marginMode": "noCross"}
    return listing


def _tiers(table: MarginTable) -> dict[str, Any]:
    tiers = [
        {"lowerBound": "0.0", "maxLeverage": table.leverage},
        {"lowerBound": plain(table.large_from), "maxLeverage": table.large_leverage},
    ]
    return {"description": f"tiered {table.leverage}x", "marginTiers": tiers}


def perp_dexes(market: SimMarket) -> list[Any]:
    return [None if dex == "main" else _perp_dex(market, dex) for dex in market.universes]


def _perp_dex(market: SimMarket, dex: str) -> dict[str, Any]:
    caps = [[name, repr(market.cap(name))] for name in sorted(market.universes[dex]) if name in market.tokens]
    return {"name": dex, "fullName": dex.upper(), "assetToStreamingOiCap": caps}


def vault(market: SimMarket, now: float) -> dict[str, Any]:
    history = [[int(now * 1000) - 3_600_000, plain(0.98 * market.fund_usd)], [int(now * 1000), plain(market.fund_usd)]]
    return {
        "name": "Hyperliquidity Provider (HLP)",
        "vaultAddress": HLP,
        "portfolio": [
            [period, {"accountValueHistory": history, "pnlHistory": [], "vlm": "0.0"}] for period in ("day", "week")
        ],
        "maxDistributable": 0.4 * market.fund_usd,
        "relationship": {"type": "parent", "data": {"childAddresses": [*market.makers[:2], *market.backstops["main"]]}},
    }


def book(
    market: SimMarket,
    coin: str,
    figures: int | None,
    now: float,
    *,
    inward: bool = False,
    spread: bool = True,
    one_width: bool = False,
) -> str:
    token = market.tokens.get(coin)
    levels = (
        token.book.layer(figures, inward=inward, spread=spread, one_width=one_width) if token else '"levels":[[],[]]'
    )
    return f'{{"coin":{json.dumps(coin)},"time":{int(now * 1000)},{levels}}}'


def order(token: SimToken, resting: Order) -> dict[str, Any]:
    side, size = "B" if resting.side == "bid" else "A", token.book.size(resting.lots)
    return {"coin": token.name, "side": side, "limitPx": decimal(resting.price), "sz": size, "oid": resting.oid}


def trade(token: SimToken, fill: Trade, started: float) -> dict[str, Any]:
    maker, maker_buys = fill.order.owner, fill.order.side == "bid"
    return {
        "coin": token.name,
        "side": "A" if maker_buys else "B",
        "px": decimal(fill.order.price),
        "sz": token.book.size(fill.order.lots),
        "time": int(1000 * (fill.time if fill.time > 0 else started + fill.time)),
        "hash": "0x" + "0" * 64,
        "tid": fill.tid * 2_654_435_761 % 2**50,  # a hash on the real exchange, and no counter
        "users": [maker, fill.taker] if maker_buys else [fill.taker, maker],  # the buyer first
    }


def open_orders(market: SimMarket, dex: str, user: str) -> list[dict[str, Any]]:
    tokens = (token for token in market.tokens.values() if token.dex == dex and user in token.appetite)
    return [
        {"coin": token.name, "side": "B" if side == "bid" else "A", "limitPx": price, "sz": size, "oid": oid}
        for token in tokens
        for side, price, size, oid in token.book.written_orders_of(user)
    ]


def account_state(market: SimMarket, dex: str, user: str, now: float = 0.0) -> dict[str, Any]:
    if any(user in of_dex for of_dex in market.backstops.values()):
        return statements.perps(_backstop_account(market, dex, user), dex, now)
    if market.ledger:
        return statements.perps(market.ledger.account(user), dex, now)
    return _paper_account_state(market, dex, user)


def spot_state(market: SimMarket, user: str) -> dict[str, Any]:
    account = market.ledger.account(user) if market.ledger else Account(Mode.STANDARD, [])
    hype = market.tokens.get("HYPE")
    return statements.spot(account, hype.price if hype else UNLISTED_HYPE_PRICE)


def sub_accounts(market: SimMarket, master: str, users: list[str], now: float) -> list[dict[str, Any]] | None:
    return [
        {
            "name": f"Sub-account {number}",
            "subAccountUser": account,
            "master": master,
            "clearinghouseState": account_state(market, "main", account, now),
            "spotState": spot_state(market, account),
        }
        for number, account in enumerate(users, 1)
    ] or None


def leaderboard(market: SimMarket) -> dict[str, Any]:
    """The paper-shaped market's is empty."""
    equities = market.ledger.leaderboard() if market.ledger else {}
    return {"leaderboardRows": [statements.leaderboard_row(*each) for each in equities.items()]}


def _backstop_account(market: SimMarket, dex: str, user: str) -> Account:
    """What it has taken over brings no margin: its own capital backs all of it."""
    held = market.ledger.as_guest(user) if market.ledger else []
    positions = [each._replace(collateral=0.0, isolated=False) for each in held]
    return Account(Mode.STANDARD, positions, cash=market.backstops.get(dex, {}).get(user, 0.0))


def _paper_account_state(market: SimMarket, dex: str, user: str) -> dict[str, Any]:
    leverage, held = accounts.positions(user, [token for token in market.tokens.values() if token.dex == dex])
    total = sum(abs(usd) for usd in held.values())
    summary = {"accountValue": plain(total / leverage), "totalNtlPos": plain(total)}
    positions = [
        {
            "coin": name,
            "szi": plain(usd / market.tokens[name].price),
            "positionValue": plain(abs(usd)),
            "marginUsed": plain(abs(usd) / 20),
            "leverage": {"type": "cross", "value": 20},
            "maxLeverage": 20,
        }
        for name, usd in held.items()
    ]
    listed = [{"type": "oneWay", "position": position} for position in positions]
    return {"marginSummary": summary, "crossMarginSummary": summary, "assetPositions": listed}


def transcript(market: SimMarket, now: float, *, makers: int = 0) -> Iterator[tuple[str | dict[str, str], bytes]]:
    """What a client would receive of the market at one moment, with no sockets: each with its layer or its request."""
    for dex in market.universes:
        named = {} if dex == "main" else {"dex": dex}
        yield {"type": "metaAndAssetCtxs", **named}, json.dumps(meta_and_contexts(market, dex)).encode()
    if len(market.universes) > 1:
        yield {"type": "perpDexs"}, json.dumps(perp_dexes(market)).encode()
    yield {"type": "vaultDetails"}, json.dumps(vault(market, now)).encode()
    for figures in (None, 4, 3, 2):
        for coin in market.tokens:
            yield str(figures or "raw"), book_frame(book(market, coin, figures, now)).encode()
    for user in market.makers[:makers]:
        yield {"type": "openOrders", "user": user}, json.dumps(open_orders(market, "main", user)).encode()


def book_frame(data: str) -> str:
    return f'{{"channel":"l2Book","data":{data}}}'
