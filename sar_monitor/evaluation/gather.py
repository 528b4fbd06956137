"""Reading the market's state into one `Inputs` a dex.

The books of all dexes are read in one pass, because that takes hundreds of array operations and each has a fixed
cost. Each dex then gets its own rows, and nothing later needs to know about the others.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sar_monitor import risk
from sar_monitor.config import RiskSettings, Settings
from sar_monitor.evaluation.inputs import WIDE_BAND, Inputs
from sar_monitor.evaluation.ladders import select_books
from sar_monitor.evaluation.node import ladder_of, live_book, node_mids, read_orders
from sar_monitor.evaluation.owners import Owners, find_owners
from sar_monitor.evaluation.positions import Positions
from sar_monitor.evaluation.samples import copy_holdings
from sar_monitor.evaluation.stress import Stress, per_token, size_stress
from sar_monitor.market import Dex, Market, OrderBook, Token
from sar_monitor.market.books import Books, stitch_books
from sar_monitor.risk.arrays import SIDES, Floats, Side
from sar_monitor.risk.ladder import choose

FUND_STALE_AFTER = 15 * 60.0


@dataclass(frozen=True)
class _Counted:
    """A dex's tokens that count, and their rows among those of all dexes."""

    dex: Dex
    tokens: list[Token]
    rows: slice
    positions: Positions


@dataclass(frozen=True)
class _AllDexes:
    """The parts of `Inputs` that are read in one pass."""

    books: Books
    mid: Floats
    depths: dict[Side, Floats]
    wide_depths: dict[Side, Floats]
    stress: Stress
    owners: dict[Side, Owners]
    sources: tuple[str, ...]


def gather(market: Market, settings: Settings, now: float) -> list[Inputs]:
    counted = _count(market, settings, now)
    whole = _read_books(counted, settings, now)
    return [_inputs(part, whole, settings, now) for part in counted]


def _count(market: Market, settings: Settings, now: float) -> list[_Counted]:
    counted, start = [], 0
    for dex in market.values():
        tokens = [token for token in dex.tokens.values() if token.context is None or token.context.open_interest > 0]
        positions = Positions(dex, tokens, settings.risk.min_positions, now, now - settings.exchange.stale_after)
        counted.append(_Counted(dex, tokens, slice(start, start + len(tokens)), positions))
        start += len(tokens)
    return counted


def _read_books(counted: Sequence[_Counted], settings: Settings, now: float) -> _AllDexes:
    band, fresh_since = settings.risk.band, now - settings.exchange.stale_after
    tokens = [token for part in counted for token in part.tokens]
    node_books = [live_book(token, part.dex, now) for part in counted for token in part.tokens]
    on_node = np.array([book is not None for book in node_books], dtype=bool)

    books = _public_books(tokens, node_books, fresh_since)
    book_mid = np.where(on_node, node_mids(node_books), books.mid)
    position_cap = _position_caps(counted, len(tokens), settings.risk)
    stress = size_stress(tokens, book_mid, position_cap, settings.risk, fresh_since)
    mid = np.where(stress.fresh, stress.mid, book_mid)  # an old mark price measures nothing

    owner_of = {account: owner for part in counted for account, owner in part.dex.owner_of.items()}
    orders = read_orders(node_books, mid, band, owner_of) if settings.exchange.node_url else {}
    if orders:
        exact = {side: ladder_of(side, orders[side], mid, stress.quantity, settings.risk) for side in SIDES}
        ladders = {side: choose(on_node, exact[side], books.ladders[side]) for side in SIDES}
        books = replace(books, ladders=ladders, coarsest=books.coarsest | on_node, fine=books.fine | on_node)

    holdings = copy_holdings(tokens, now - settings.exchange.sampling.expires_after, owner_of)
    sources = np.select([on_node, holdings.fresh.any(axis=1)], ["node", "sampled"], "order_count")
    return _AllDexes(
        books=books,
        mid=mid,
        depths={side: risk.depth(books.ladders[side], mid, band) for side in SIDES},
        wide_depths={side: risk.depth(books.ladders[side], mid, WIDE_BAND) for side in SIDES},
        stress=stress,
        owners={side: find_owners(side, books, mid, band, holdings, on_node, orders.get(side)) for side in SIDES},
        sources=tuple(sources.tolist()),
    )


def _public_books(tokens: Sequence[Token], node_books: Sequence[OrderBook | None], fresh_since: float) -> Books:
    """A token that the node covers gets an empty row, in which no layer counts as missing."""
    public = [Token(token.name, planned=()) if book else token for token, book in zip(tokens, node_books, strict=True)]
    return stitch_books(public, fresh_since)


def _position_caps(counted: Sequence[_Counted], tokens: int, settings: RiskSettings) -> Floats:
    caps = np.full(tokens, np.nan)
    if settings.position_cap:
        for part in counted:
            caps[part.rows] = part.positions.cap
    return caps


def _inputs(part: _Counted, whole: _AllDexes, settings: Settings, now: float) -> Inputs:
    dex, tokens, rows = part.dex, part.tokens, part.rows
    conduct = [token.conduct if live_book(token, dex, now) else None for token in tokens]
    own_targets = {name: own.target_providers for name, own in settings.risk.tokens.items()}
    return Inputs(
        name=dex.name,
        tokens=tuple(token.name for token in tokens),
        listed=dex.listed,
        idle_reason=_idle_reason(dex, now - settings.exchange.stale_after),
        fund=_fund(dex, settings.risk, now),
        backstop=_backstop(dex, now),
        books=select_books(whole.books, rows),
        mid=whole.mid[rows],
        depths={side: whole.depths[side][rows] for side in SIDES},
        wide_depths={side: whole.wide_depths[side][rows] for side in SIDES},
        stress=whole.stress.select(rows),
        owners={side: whole.owners[side].select(rows) for side in SIDES},
        sources=whole.sources[rows],
        positions=part.positions,
        cancel_rate=np.array([each.cancel_rate if each else np.nan for each in conduct]),
        retreat_rate=np.array([each.retreat_rate if each else np.nan for each in conduct]),
        settings=settings.risk,
        target_providers=per_token(tokens, own_targets, settings.risk.haircut.target_providers),
        warning=settings.alerts.rule("SlippageAtRiskHigh").threshold,
        forced_move=settings.alerts.rule("LiquidationExceedsBook").move if settings.exchange.sampling.enabled else None,
    )


def _idle_reason(dex: Dex, fresh_since: float) -> str | None:
    """Only fresh data can show that there is no open interest. An old zero is an outage: it may be zero no longer."""
    if not dex.listed:
        return None
    if not dex.tokens:
        return "all its tokens are delisted, or left out by exchange.include or exchange.exclude"
    for token in dex.tokens.values():
        context = token.context
        if context is None or context.received < fresh_since or context.open_interest > 0:
            return None
    return "none of its tokens has open interest"


def _fund(dex: Dex, settings: RiskSettings, now: float) -> float:
    if settings.insurance_fund == "backstop":
        return _backstop(dex, now)
    if settings.insurance_fund != "hlp":
        return settings.insurance_fund
    if dex.fund and now - dex.fund.received <= FUND_STALE_AFTER:
        return dex.fund.usd
    return math.nan


def _backstop(dex: Dex, now: float) -> float:
    """Unknown unless every one of its accounts is, or a failed request would look like a loss."""
    fresh = [part.usd for part in dex.backstop.values() if now - part.received <= FUND_STALE_AFTER]
    return sum(fresh) if len(fresh) >= dex.backstop_accounts else math.nan
