"""The books that a portfolio can close against: everyone's orders but its own."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.extensions.withdrawal import without_orders
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.owners import Orders, ladder_of
from sar_monitor.market.state import WALL_BAND
from sar_monitor.market.wallets import OwnOrders, Wallet
from sar_monitor.risk.arrays import EPSILON, SIDES, Bools, Floats, Indices, Side, outward
from sar_monitor.risk.ladder import choose

# A poll of orders is of another moment than the book. The upper bound allows that, since then, each order has
GROWN_BY = 1.5  # grown by this factor,
MOVED_BY = 1.25  # come nearer to the mid by this one,
SHIFTED_BY = 0.0005  # and by this fraction of the mid besides, or by the price's own pace if that is more.


@dataclass(frozen=True)
class _Polled:
    """The portfolio's orders in the tokens that no node covers. Distances are from today's mid."""

    place: Indices  # of its token, among the positions
    size: Floats
    if_still: Floats  # its distance if it has kept its price
    if_requoted: Floats  # and if it has followed the mid
    stays: Bools
    pace: Floats


@dataclass(frozen=True)
class OthersBooks:
    """One side of some tokens. Arrays and ladders have an entry a position."""

    inputs: Inputs
    side: Side
    rows: Indices  # of the tokens, in `inputs`
    dexes: list[str]
    quantity: Floats  # the coins to close
    wallets: Mapping[str, Wallet]

    @cached_property
    def mid(self) -> Floats:
        return self.inputs.mid[self.rows]

    @cached_property
    def likely(self) -> risk.Ladder:
        polled = self._polled
        return self._without(np.where(polled.stays, polled.if_still, polled.if_requoted), polled.size)

    @property
    def deepest(self) -> risk.Ladder:
        """If every polled order has been cancelled, all of the book is the others'."""
        return self._without(self._polled.if_still, 0 * self._polled.size)

    @property
    def thinnest(self) -> risk.Ladder:
        polled = self._polled
        nearest = np.minimum(polled.if_still, polled.if_requoted)
        return self._without(nearest / MOVED_BY - np.maximum(SHIFTED_BY, polled.pace), polled.size * GROWN_BY)

    def without_top_provider(self) -> tuple[risk.Ladder, Bools]:
        """Without whoever else has the most coins within 5% of mid, too; and where that provider is known."""
        sampled = {
            place: self._top_sampled(row) for place, row in enumerate(self.rows.tolist()) if not self._on_node[place]
        }
        is_known, ladder = self._on_node.copy(), self.likely
        found = {place: orders for place, orders in sampled.items() if orders is not None}
        if found:
            is_known[list(found)] = True
            away, size = np.concatenate(list(found.values()), axis=1)
            places = np.repeat(list(found), [orders.shape[1] for orders in found.values()])
            ladder = without_orders(ladder, self.mid, places, away, size)
        return self._with_node(ladder, _without_largest), is_known

    @cached_property
    def _on_node(self) -> Bools:
        return np.array([each is not None for each in self._node_orders], dtype=bool)

    @cached_property
    def _node_orders(self) -> list[Orders | None]:
        """A node names each order's owner, so these are exactly the others'."""
        owners = self.inputs.owners[self.side]
        owner_of = owners.polled.holdings.owner_of
        own = [hash(owner_of.get(account, account)) for account in self.wallets]
        books = [owners.orders[row] for row in self.rows.tolist()]
        return [each and replace(each, size=each.size * ~np.isin(each.owner, own)) for each in books]

    @cached_property
    def _polled(self) -> _Polled:
        found: list[tuple[int, OwnOrders]] = []
        for place in np.flatnonzero(~self._on_node & ~np.isnan(self.mid)).tolist():
            key, dex = (self.inputs.tokens[self.rows[place]], self.side), self.dexes[place]
            quoted = [wallet.quotes[dex].orders for wallet in self.wallets.values() if dex in wallet.quotes]
            found += [(place, orders[key]) for orders in quoted if key in orders]

        counts = [len(orders.size) for _, orders in found]
        places = np.repeat(np.array([place for place, _ in found], np.intp), counts)
        price, size, stays = np.concatenate([np.empty((3, 0)), *(orders[:3] for _, orders in found)], axis=1)
        mid_now, mid_then = self.mid[places], np.repeat([orders.mid for _, orders in found], counts)
        if_still = (price / mid_now - 1) * outward(self.side)
        if_requoted = np.where(np.isnan(mid_then), if_still, (price / mid_then - 1) * outward(self.side))
        pace = np.repeat([orders.pace for _, orders in found], counts)
        return _Polled(places, size, if_still, if_requoted, stays > 0, pace)

    def _without(self, away: Floats, size: Floats) -> risk.Ladder:
        ladder, places = self.inputs.books.ladders[self.side].rows(self.rows), self._polled.place
        if places.size:
            ladder = risk.withdraw(ladder, places, self._price(places, away), size)
        return self._with_node(ladder, lambda orders: orders)

    def _with_node(self, public: risk.Ladder, change: Callable[[Orders], Orders]) -> risk.Ladder:
        if not self._on_node.any():
            return public
        orders = [each and change(each) for each in self._node_orders]
        exact = ladder_of(self.side, orders, self.mid, self.quantity, self.inputs.settings)
        return choose(self._on_node, exact, public)

    def _price(self, places: Indices, away: Floats) -> Floats:
        return self.mid[places] * (1 + outward(self.side) * away)

    def _top_sampled(self, row: int) -> Floats | None:
        """The orders of the largest other owner that sampling knows: a row of distances over a row of sizes."""
        polled = self.inputs.owners[self.side].polled
        holdings, coins = polled.holdings, Counter[int]()
        others = [
            place
            for place in range(holdings.starts[row], holdings.starts[row + 1])
            if polled.usable[place]
            and polled.wide_coins[holdings.owner[place]] > 0
            and holdings.accounts[place] not in self.wallets
        ]
        if not others or np.isnan(self.inputs.mid[row]):
            return None
        for place in others:
            coins[holdings.owner[place]] += holdings.wide_coins[self.side][place]
        ((top, _),) = coins.most_common(1)
        polls = [holdings.polls[place] for place in others if holdings.owner[place] == top]
        return np.concatenate([each.orders[SIDES.index(self.side)] for each in polls], axis=1)


def _without_largest(orders: Orders) -> Orders:
    near = np.searchsorted(orders.away, WALL_BAND + EPSILON)
    if not near:
        return orders
    _, owner_of_order = np.unique(orders.owner[:near], return_inverse=True)
    held = np.bincount(owner_of_order, orders.size[:near])
    largest = orders.owner[held[owner_of_order].argmax()]  # in a tie the nearest to mid: keys differ between processes
    return replace(orders, size=orders.size * (orders.owner != largest))
