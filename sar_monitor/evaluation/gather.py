"""Copying the market's state into `Inputs`.

The tokens of all dexes go into one record, because pricing them takes hundreds of array operations and each has a
fixed cost. A `Listing` says which rows are one dex's.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sar_monitor.config import RiskSettings, Settings
from sar_monitor.evaluation.inputs import Inputs, Listing
from sar_monitor.evaluation.owners import copy_holdings, find_owners, ladder_of, live_book, node_mids, read_orders
from sar_monitor.evaluation.positions import copy_positions
from sar_monitor.evaluation.stress import per_token, size_stress
from sar_monitor.facts.figures import FAR, NEAR
from sar_monitor.market import Dex, Market, OrderBook, Token
from sar_monitor.market.books import stitch_books
from sar_monitor.market.stitched import Books
from sar_monitor.risk.arrays import SIDES
from sar_monitor.risk.ladder import choose
from sar_monitor.risk.walk import NearMid

FUND_STALE_AFTER = 15 * 60.0
TAKEN_OVER_STALE_AFTER = 50.0  # outlasts one failed poll, but not the default `for`: one reply alone pages nobody


def gather(market: Market, settings: Settings, now: float) -> tuple[Inputs, list[Listing]]:
    counted = {name: _counted(dex) for name, dex in market.items()}
    listings, start = [], 0
    for name, tokens in counted.items():
        listings.append(_listing(market[name], slice(start, start + len(tokens)), settings, now))
        start += len(tokens)
    return _inputs([(market[name], tokens) for name, tokens in counted.items()], settings, now), listings


def _counted(dex: Dex) -> list[Token]:
    return [token for token in dex.tokens.values() if token.context is None or token.context.open_interest > 0]


def _inputs(counted: Sequence[tuple[Dex, list[Token]]], settings: Settings, now: float) -> Inputs:
    band, fresh_since = settings.risk.band, now - settings.exchange.stale_after
    tokens = [token for _, own in counted for token in own]
    node_books = [live_book(token, dex, now) for dex, own in counted for token in own]
    on_node = np.array([book is not None for book in node_books], dtype=bool)

    books = _public_books(tokens, node_books, fresh_since)
    book_mid = np.where(on_node, node_mids(node_books), books.mid)
    positions = copy_positions(counted, settings.risk.min_positions, now, fresh_since)
    position_cap = positions.cap if settings.risk.position_cap else np.full(len(tokens), np.nan)
    stress = size_stress(tokens, book_mid, position_cap, settings.risk, fresh_since)
    mid = np.where(stress.fresh, stress.mid, book_mid)  # an old mark price measures nothing

    owner_of = {account: owner for dex, _ in counted for account, owner in dex.owner_of.items()}
    orders = read_orders(node_books, mid, band, owner_of) if settings.exchange.node_url else {}
    if orders:
        exact = {side: ladder_of(side, orders[side], mid, stress.quantity, settings.risk) for side in SIDES}
        ladders = {side: choose(on_node, exact[side], books.ladders[side]) for side in SIDES}
        books = replace(books, ladders=ladders, coarsest=books.coarsest | on_node, fine=books.fine | on_node)

    near_mid = {side: NearMid(books.ladders[side], mid) for side in SIDES}
    holdings = copy_holdings(tokens, now - settings.exchange.sampling.expires_after, owner_of)
    sources = np.select([on_node, holdings.has_fresh], ["node", "sampled"], "order_count")
    conduct = [token.conduct if book else None for token, book in zip(tokens, node_books, strict=True)]
    own_targets = {name: own.target_providers for name, own in settings.risk.tokens.items()}
    return Inputs(
        tokens=tuple([token.name for token in tokens]),
        books=books,
        mid=mid,
        depths={side: near_mid[side].depth(band) for side in SIDES},
        near_depths={side: near_mid[side].depth(NEAR) for side in SIDES},
        far_depths={side: near_mid[side].depth(FAR) for side in SIDES},
        stress=stress,
        owners={
            side: find_owners(near_mid[side], band, books.fine, holdings, on_node, orders.get(side)) for side in SIDES
        },
        sources=tuple(sources.tolist()),
        positions=positions,
        has_backstop=np.array([token.has_backstop for token in tokens], dtype=bool),
        backstop_coins=np.array([coins for dex, own in counted for coins in _backstop_coins(dex, own, now)]),
        max_leverage=np.array([token.max_leverage for token in tokens]),
        open_interest_cap=np.array([dex.caps.of(token.name, now) for dex, own in counted for token in own]),
        cancel_rate=np.array([each.cancel_rate if each else np.nan for each in conduct]),
        retreat_rate=np.array([each.retreat_rate if each else np.nan for each in conduct]),
        settings=settings.risk,
        target_providers=per_token(tokens, own_targets, settings.risk.haircut.target_providers),
        warning=settings.alerts.rule("SlippageAtRiskHigh").threshold,
        forced_move=settings.alerts.rule("LiquidationExceedsBook").move if settings.exchange.sampling.enabled else None,
    )


def _public_books(tokens: Sequence[Token], node_books: Sequence[OrderBook | None], fresh_since: float) -> Books:
    """A token that the node covers gets an empty row, in which no layer counts as missing."""
    public = [Token(token.name, planned=()) if book else token for token, book in zip(tokens, node_books, strict=True)]
    return stitch_books(public, fresh_since)


def _listing(dex: Dex, rows: slice, settings: Settings, now: float) -> Listing:
    return Listing(
        name=dex.name,
        rows=rows,
        listed=dex.listed,
        idle_reason=_idle_reason(dex, now - settings.exchange.stale_after),
        age=now - dex.launched_at,
        fund=_fund(dex, settings.risk, now),
        backstop=_backstop(dex, now),
    )


def _idle_reason(dex: Dex, fresh_since: float) -> str | None:
    """Only fresh data can show that there is no open interest. An old zero is an outage: it may be zero no longer."""
    if not dex.listed:
        return None
    if not dex.tokens and dex.contexts_at < fresh_since:
        return None  # a token may have been listed since
    if not dex.tokens:
        return "all its tokens are delisted, or left out by exchange.include or exchange.exclude"
    for token in dex.tokens.values():
        context = token.context
        if context is None or context.received < fresh_since or context.open_interest > 0:
            return None
    return "none of its tokens has open interest"


def _fund(dex: Dex, settings: RiskSettings, now: float) -> float:
    fund = settings.fund_of(dex.name)
    if fund == "backstop":
        return _backstop(dex, now)
    if fund != "hlp":
        return fund
    if dex.fund and now - dex.fund.received <= FUND_STALE_AFTER:
        return dex.fund.usd
    return math.nan


def _backstop(dex: Dex, now: float) -> float:
    """Unknown unless every one of its accounts is, or a failed request would look like a loss."""
    if dex.tokens and not any(token.has_backstop for token in dex.tokens.values()):
        return 0.0
    fresh = [part.usd for part in dex.backstop.values() if now - part.received <= FUND_STALE_AFTER]
    return sum(fresh) if len(fresh) >= dex.backstop_accounts else math.nan


def _backstop_coins(dex: Dex, tokens: Sequence[Token], now: float) -> list[float]:
    """Netted over its accounts, and unknown unless every one is fresh."""
    fresh = [each.coins for each in dex.taken_over.values() if now - each.received <= TAKEN_OVER_STALE_AFTER]
    if len(fresh) < dex.backstop_accounts:
        return [math.nan] * len(tokens)
    net = {name: sum(coins.get(name, 0.0) for coins in fresh) for name in set().union(*fresh)}
    return [net.get(token.name, 0.0) for token in tokens]
