"""Writing a measured reply into a token's holdings."""

from sar_monitor.hyperliquid.accounts.bands import Band, Pair
from sar_monitor.hyperliquid.accounts.open_orders import Measured
from sar_monitor.market import Holding, Token
from sar_monitor.market.state import Explained

OUTDATED_BY = 1.5  # a calm band's depth seldom changes by this factor between two polls of a large maker
FLICKER = 0.3
EXPLAINED_HALF_LIFE = 1_800.0


def record(token: Token, account: str, found: Measured, band: Band, now: float, expires_after: float) -> None:
    """Replace the account's last sample of this token."""
    bids, asks = found.held
    bid_depth, ask_depth = max(band.depth[0], bids), max(band.depth[1], asks)
    last = token.holdings.pop(account, None)
    if last and now - last.received <= expires_after:
        bid_share, ask_share = last.shares
        if not last.is_outdated(last.bid_depth, bid_depth):
            bids = _steadied(bids, bid_share * bid_depth)
        if not last.is_outdated(last.ask_depth, ask_depth):
            asks = _steadied(asks, ask_share * ask_depth)

    if not token.in_bursts:
        # A recording of format 1 gives the figures of its release, in which only time outdated a sample.
        if bids or asks:
            token.holdings[account] = Holding(now, bids, asks, bid_depth, ask_depth, found.orders)
        return

    if bids or asks or any(found.wide):
        token.holdings[account] = Holding(
            now, bids, asks, bid_depth, ask_depth, found.orders, *found.wide, *band.wide_depth, OUTDATED_BY, band.doubt
        )
    _note_explained(token, (bid_depth, ask_depth), now, now - expires_after)


def current_shares(token: Token, depth: Pair, fresh_since: float) -> Pair:
    """How much of each side is held by samples that neither time nor the book has outdated."""
    bids = asks = 0.0
    bid_depth, ask_depth = depth
    for holding in token.holdings.values():
        if holding.received < fresh_since:
            continue
        if holding.bids and not holding.is_outdated(holding.bid_depth, bid_depth):
            bids += holding.bids / holding.bid_depth
        if holding.asks and not holding.is_outdated(holding.ask_depth, ask_depth):
            asks += holding.asks / holding.ask_depth
    return min(bids, 1.0), min(asks, 1.0)


def _note_explained(token: Token, depth: Pair, now: float, fresh_since: float) -> None:
    bids, asks = current_shares(token, depth, fresh_since)
    before = token.explained
    fade = 0.5 ** (max(0, now - before.time) / EXPLAINED_HALF_LIFE)
    token.explained = Explained(max(bids, fade * before.bids), max(asks, fade * before.asks), now)


def _steadied(coins: float, expected: float) -> float:
    """Orders flicker across the band's edge, so two samples that roughly agree are better averaged."""
    roughly_agree = abs(coins - expected) <= FLICKER * max(coins, expected)
    return (coins + expected) / 2 if roughly_agree else coins
