"""A node's order-level books, as ladders and owners.

A ladder with a slice for each order would be thousands wide. These have a few dozen slices, each at its orders' average
price and cut at the band, the horizon and the stress order, so that depth and slippage stay exact.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sar_monitor import risk
from sar_monitor.config import RiskSettings
from sar_monitor.market import Dex, OrderBook, Token
from sar_monitor.risk.arrays import EPSILON, SIDES, Floats, Indices, Side, outward, share

NODE_STALE_AFTER = 5.0  # it makes a block every 70 ms, and the public feed is the fresher after this
TOP_PROVIDERS = 10
_EDGES = np.geomspace(1e-4, 1, 60)  # distances from mid at which every ladder is cut


class Provider(NamedTuple):
    account: str
    share: float  # of the coins within the band


@dataclass(frozen=True)
class Orders:
    """A copy of one side of one token's book, with an entry an order, best first."""

    away: Floats  # from mid, as a fraction
    size: Floats
    owner: Indices  # a key that is the same for all of one owner's orders
    of_top: Indices  # the places of the largest provider's orders
    hhi: float  # NaN for an empty band
    providers: list[Provider]  # the largest, in order

    @property
    def top_share(self) -> float:
        return self.providers[0].share if self.providers else np.nan


def live_book(token: Token, dex: Dex, now: float) -> OrderBook | None:
    """The node's book, if it is current.

    Whether a book is really empty is left to the public feed, which rules out a delisting first.
    """
    if token.orders and token.orders.slots and now - dex.node_at <= NODE_STALE_AFTER:
        return token.orders
    return None


def node_mids(books: Sequence[OrderBook | None]) -> Floats:
    return np.array([sum(book.touch()) / 2 if book else np.nan for book in books], dtype=float)


def read_orders(
    books: Sequence[OrderBook | None], mid: Floats, band: float, owner_of: Mapping[str, str]
) -> dict[Side, list[Orders | None]]:
    """Each token's orders, or None where it has no book or no mid."""
    found: dict[Side, list[Orders | None]] = {side: [None] * len(books) for side in SIDES}
    for row, book in enumerate(books):
        if book is None or np.isnan(mid[row]):
            continue
        for side, slots in _best_first(book).items():
            found[side][row] = _read_side(book, side, slots, mid[row], band, owner_of)
    return found


def _best_first(book: OrderBook) -> dict[Side, Indices]:
    """The slots of each side. A bid's price is negative, and a free slot's is 0."""
    prices = np.frombuffer(book.prices)
    order = np.argsort(prices)
    bids_end, asks_start = np.searchsorted(prices[order], (0, 1e-300))
    return {"bid": order[:bids_end], "ask": order[asks_start:]}


def _read_side(
    book: OrderBook, side: Side, slots: Indices, mid: float, band: float, owner_of: Mapping[str, str]
) -> Orders:
    away = np.maximum(np.frombuffer(book.prices)[slots] / mid - outward(side), 0)
    size = np.frombuffer(book.sizes)[slots]
    keys = np.frombuffer(book.owner_keys, np.int64)[slots]
    for account, owner in owner_of.items():
        keys[keys == hash(account)] = hash(owner)
    in_band = np.searchsorted(away, band + EPSILON)
    if not size[:in_band].any():
        return Orders(away, size, keys, of_top=np.empty(0, np.int64), hhi=np.nan, providers=[])

    owners, first_order, owner_of_order = np.unique(keys[:in_band], return_index=True, return_inverse=True)
    held = np.bincount(owner_of_order, size[:in_band])
    ranked = np.lexsort((first_order, -held))  # keys differ from one process to the next, so they must not decide ties
    shares = held[ranked] / held[ranked].sum()
    accounts = [book.owners[slot] for slot in slots[first_order[ranked[:TOP_PROVIDERS]]].tolist()]
    names = [owner_of.get(account, account) for account in accounts]
    return Orders(
        away=away,
        size=size,
        owner=keys,
        of_top=np.flatnonzero(keys == owners[ranked[0]]),
        hhi=(shares**2).sum(),
        providers=list(map(Provider, names, shares.tolist())),
    )


def ladder_of(
    side: Side, tokens: Sequence[Orders | None], mid: Floats, quantity: Floats, settings: RiskSettings
) -> risk.Ladder:
    """A row a token, which is exact for an order of `quantity` coins. A token without orders gets an empty row."""
    edges = np.sort(np.append(_EDGES, [settings.band, settings.horizon or 1, np.inf])) + EPSILON
    shape = len(tokens), len(edges) + 1  # the stress order makes one more cut
    price, size = np.zeros(shape), np.zeros(shape)
    for row, orders in enumerate(tokens):
        if orders is not None:
            size[row], away = _slices(orders, edges, quantity[row])
            price[row] = mid[row] * (1 + outward(side) * away)
    whole_book = np.full(len(tokens), outward(side) * np.inf)
    return risk.Ladder(side, near=price, far=price, size=size, orders=np.ones(shape), reach=whole_book)


def _slices(orders: Orders, edges: Floats, quantity: float) -> tuple[Floats, Floats]:
    """The coins of each slice, and their average distance from mid."""
    coins_so_far, cost_so_far = np.zeros((2, len(orders.size) + 1))
    orders.size.cumsum(out=coins_so_far[1:])
    (orders.size * orders.away).cumsum(out=cost_so_far[1:])

    at_edges = coins_so_far[np.searchsorted(orders.away, edges)]
    ends = np.concatenate(([0, np.fmin(quantity, coins_so_far[-1])], at_edges))
    ends.sort()
    paid = np.interp(ends, coins_so_far, cost_so_far)
    size = ends[1:] - ends[:-1]
    return size, share(paid[1:] - paid[:-1], size)
