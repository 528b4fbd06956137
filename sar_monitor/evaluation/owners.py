"""Who holds the orders near each token's mid, from the best source that the token has.

A node names the owner of every order. Without one, sampled accounts name some of them, and the number of orders at
each price sets a floor on concentration.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.node import TOP_PROVIDERS, Orders, Provider
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.market import Holding, Token
from sar_monitor.market.books import Books
from sar_monitor.risk.arrays import Bools, Floats, Side, divide
from sar_monitor.risk.walk import coins_within

DEPTH_FLICKER = 1.25  # depth moves by this factor with no maker coming or going


@dataclass(frozen=True)
class Holdings:
    """A copy of every sampled holding. Arrays have a row a token and a column an account, padded with zeros."""

    by_account: list[dict[str, Holding]]
    fresh: Bools
    coins: dict[Side, Floats]  # the account's, within the band
    depth_then: dict[Side, Floats]  # everyone's, at the time of the sample


def copy_holdings(tokens: Sequence[Token], fresh_since: float) -> Holdings:
    by_account = [token.holdings.copy() for token in tokens]
    every = [holding for held in by_account for holding in held.values()]
    counts = np.array([len(held) for held in by_account], dtype=int)
    filled = np.arange(counts.max(initial=1)) < counts[:, None]

    def padded(field: Callable[[Holding], float]) -> Floats:
        table = np.zeros(filled.shape)
        table[filled] = np.fromiter(map(field, every), float, len(every))
        return table

    return Holdings(
        by_account=by_account,
        fresh=filled & (padded(attrgetter("received")) >= fresh_since),
        coins={"bid": padded(attrgetter("bids")), "ask": padded(attrgetter("asks"))},
        depth_then={"bid": padded(attrgetter("bid_depth")), "ask": padded(attrgetter("ask_depth"))},
    )


@dataclass(frozen=True)
class Owners:
    """One side of each token. The ranges allow for old samples; `concentration.py` adds what lost layers may hide."""

    hhi: Estimate  # the sum of squared shares
    top_share: Estimate  # the paper's CR1
    coverage: Floats  # the share of the band whose owners are known
    exact: Bools  # the figures are a node's
    orders: list[Orders | None]  # from the node
    holdings: list[dict[str, Holding]]  # from sampling
    shares: Floats  # a column for each of those holdings; 0 for one that does not count

    def providers(self, row: int) -> list[Provider]:
        """One token's largest known providers, in order."""
        orders = self.orders[row]
        if orders is not None:
            return orders.providers
        sampled = map(Provider, self.holdings[row], self.shares[row].tolist())
        present = [provider for provider in sampled if provider.share > 0]
        return sorted(present, key=lambda provider: -provider.share)[:TOP_PROVIDERS]

    def select(self, rows: slice) -> "Owners":
        return Owners(
            hhi=self.hhi.select(rows),
            top_share=self.top_share.select(rows),
            coverage=self.coverage[rows],
            exact=self.exact[rows],
            orders=self.orders[rows],
            holdings=self.holdings[rows],
            shares=self.shares[rows],
        )


def find_owners(
    side: Side,
    books: Books,
    mid: Floats,
    band: float,
    holdings: Holdings,
    on_node: Bools,
    orders: list[Orders | None] | None,
) -> Owners:
    """`orders` is None unless there is meant to be a node."""
    ladder = books.ladders[side]
    depth = coins_within(ladder, mid, band)
    shares = _current_shares(holdings, side, np.where(books.fine, depth, 0), counted=(depth > 0) & ~on_node)
    coverage = shares.sum(axis=1)

    floor = risk.order_count_floor(ladder, mid, band)
    value = _higher(floor, risk.concentration(shares, total=1))
    least = _higher(floor, risk.concentration(_surely_left(shares, holdings.depth_then[side], depth), total=1))
    # If the node has failed, it might have shown one owner of everything that the samples do not explain.
    most = _higher(value, _if_samples_held(holdings, side, unexplained=None if orders is None else 1 - coverage))
    hhi = Estimate(value.hhi, least.hhi, most.hhi)
    top_share = Estimate(value.top_share, least.top_share, most.top_share)

    if orders is None:
        exact, orders = np.zeros_like(on_node), [None] * len(mid)
    else:
        exact = on_node
        hhi = _settled(hhi, exact, [each.hhi if each else np.nan for each in orders])
        top_share = _settled(top_share, exact, [each.top_share if each else np.nan for each in orders])
        coverage = np.where(exact, 1, coverage)
    return Owners(hhi, top_share, np.where(depth > 0, coverage, np.nan), exact, orders, holdings.by_account, shares)


def _current_shares(holdings: Holdings, side: Side, depth: Floats, counted: Bools) -> Floats:
    """Each fresh sample's share of the band, for the `counted` tokens.

    A share is of the depth at its own moment, so it cannot grow into dominance merely because the book has thinned.
    A book that has since grown by more than its usual flicker may have gained a maker, so it dilutes the share.
    """
    whole = np.maximum(holdings.depth_then[side], depth[:, None] / DEPTH_FLICKER)
    shares = divide(holdings.coins[side] * holdings.fresh, whole, 0)
    shares[~counted] = 0
    # Samples of different moments can add up to more than the whole band.
    shares *= 1 / np.maximum(1, shares.sum(axis=1, keepdims=True))
    return shares


def _surely_left(shares: Floats, depth_then: Floats, depth_now: Floats) -> Floats:
    """Each share, if all the depth that has gone since its sample was that account's."""
    gone = 1 - divide(DEPTH_FLICKER * depth_now[:, None], depth_then, 1)
    return np.clip(shares - gone, 0, shares)


def _if_samples_held(holdings: Holdings, side: Side, unexplained: Floats | None) -> risk.Concentration:
    """The concentration if expired and diluted samples were still true, and one more account held `unexplained`."""
    shares = divide(holdings.coins[side], holdings.depth_then[side], 0)
    shares /= np.maximum(1, (shares * holdings.fresh).sum(axis=1, keepdims=True))
    if unexplained is not None:
        shares = np.column_stack([shares, unexplained])
    return risk.Concentration(np.minimum((shares**2).sum(axis=1), 1), shares.max(axis=1))


def _higher(one: risk.Concentration, other: risk.Concentration) -> risk.Concentration:
    return risk.Concentration(np.fmax(one.hhi, other.hhi), np.fmax(one.top_share, other.top_share))


def _settled(estimate: Estimate, rows: Bools, values: list[float]) -> Estimate:
    """The estimate, with exact values in the marked rows."""
    exact = np.array(values, dtype=float)
    return estimate.combine(Estimate(exact, exact, exact), lambda guessed, known: np.where(rows, known, guessed))
