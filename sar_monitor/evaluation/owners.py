"""Who holds the orders near each token's mid, from the best source that the token has.

A node names the owner of every order. Without one, sampled accounts name some of them, and the number of orders at
each price sets a floor on concentration.
"""

from dataclasses import dataclass, field

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.holdings import Holdings
from sar_monitor.evaluation.node import TOP_PROVIDERS, Orders, Provider
from sar_monitor.evaluation.rows import WHOLE
from sar_monitor.evaluation.samples import Depths, Sampled, read_samples
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.market.books import Books
from sar_monitor.market.state import WALL_BAND
from sar_monitor.risk.arrays import Bools, Floats, Indices, Side
from sar_monitor.risk.walk import coins_within


@dataclass(frozen=True)
class Owners:
    """One side of each token. The ranges allow for old samples; `concentration.py` adds what lost layers may hide."""

    hhi: Estimate  # the sum of squared shares
    top_share: Estimate  # the paper's CR1
    measured: risk.Concentration  # by what is known now, without what outdated samples are presumed to hold
    coverage: Floats  # the share of the band whose owners are known
    exact: Bools  # the figures are a node's
    orders: list[Orders | None]  # from the node
    rows: Indices  # of these tokens, in `sampled`
    sampled: Sampled = field(metadata=WHOLE)  # of every dex

    def providers(self, row: int) -> list[Provider]:
        """One token's largest known providers, in order."""
        orders = self.orders[row]
        if orders is not None:
            return orders.providers
        holdings = self.sampled.holdings
        places = holdings.places_of(self.rows[row])
        names = [holdings.owner_of.get(account, account) for account in holdings.accounts[places]]
        sampled = map(Provider, names, self.sampled.shares[places].tolist())
        present = [provider for provider in sampled if provider.share > 0]
        return sorted(present, key=lambda provider: -provider.share)[:TOP_PROVIDERS]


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
    counted = (depth > 0) & ~on_node
    depths = Depths(depth, coins_within(ladder, mid, WALL_BAND), books.fine)
    sampled = read_samples(holdings, side, depths, counted, node_failed=orders is not None)
    coverage = holdings.total(sampled.shares)

    floor = risk.order_count_floor(ladder, mid, band)
    value = _higher(floor, sampled.value)
    least = _higher(floor, sampled.least)
    most = _higher(value, sampled.most)
    hhi = Estimate(value.hhi, least.hhi, most.hhi)
    top_share = Estimate(value.top_share, least.top_share, most.top_share)

    if orders is None:
        exact, orders = np.zeros_like(on_node), [None] * len(mid)
    else:
        exact = on_node
        hhi = _settled(hhi, exact, [each.hhi if each else np.nan for each in orders])
        top_share = _settled(top_share, exact, [each.top_share if each else np.nan for each in orders])
        coverage = np.where(exact, 1, coverage)
    return Owners(
        hhi=hhi,
        top_share=top_share,
        measured=_higher(sampled.current, risk.Concentration(hhi.least, top_share.least)),
        coverage=np.where(depth > 0, coverage, np.nan),
        exact=exact,
        orders=orders,
        sampled=sampled,
        rows=np.arange(len(mid)),
    )


def _higher(one: risk.Concentration, other: risk.Concentration) -> risk.Concentration:
    return risk.Concentration(np.fmax(one.hhi, other.hhi), np.fmax(one.top_share, other.top_share))


def _settled(estimate: Estimate, rows: Bools, values: list[float]) -> Estimate:
    """The estimate, with exact values in the marked rows."""
    exact = np.array(values, dtype=float)
    return estimate.combine(Estimate(exact, exact, exact), lambda guessed, known: np.where(rows, known, guessed))
