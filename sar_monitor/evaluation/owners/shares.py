"""Who holds the orders near each token's mid, from the best source that the token has."""

from dataclasses import dataclass, field

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.owners.holdings import Holdings
from sar_monitor.evaluation.owners.node import TOP_PROVIDERS, Orders, Provider
from sar_monitor.evaluation.owners.polls import Depths, Polled, read_polls
from sar_monitor.evaluation.rows import WHOLE
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.market.state import WALL_BAND
from sar_monitor.risk.arrays import Bools, Floats, Indices
from sar_monitor.risk.providers import floor_of, order_count_ceiling
from sar_monitor.risk.walk import NearMid


@dataclass(frozen=True)
class Owners:
    """One side of each token. The ranges allow for old polls; `most` adds what lost layers may hide."""

    hhi: Estimate  # the sum of squared shares
    top_share: Estimate  # the paper's CR1
    measured: risk.Concentration  # by what is known now, without what outdated polls are presumed to hold
    coverage: Floats  # the share of the band whose owners are known
    exact: Bools  # the figures are a node's
    orders: list[Orders | None]  # from the node
    rows: Indices  # of these tokens, in `polled`
    polled: Polled = field(metadata=WHOLE)  # of every dex
    near_mid: NearMid = field(metadata=WHOLE)  # likewise
    band: float

    def providers(self, row: int) -> list[Provider]:
        """One token's largest known providers, in order."""
        orders = self.orders[row]
        if orders is not None:
            return orders.providers
        holdings = self.polled.holdings
        places = holdings.places_of(self.rows[row])
        names = [holdings.owner_of.get(account, account) for account in holdings.accounts[places]]
        polled = map(Provider, names, self.polled.shares[places].tolist())
        present = [provider for provider in polled if provider.share > 0]
        return sorted(present, key=lambda provider: -provider.share)[:TOP_PROVIDERS]

    def most(self, coarse: Bools) -> risk.Concentration:
        """The most that concentration could be, if each bucket of the `coarse` tokens might be one large order."""
        hhi, top_share = self.hhi.most.copy(), self.top_share.most.copy()
        in_doubt = coarse & ~self.exact
        if in_doubt.any():
            rows = self.rows[in_doubt]
            hidden = order_count_ceiling(self.near_mid.ladder.rows(rows), self.near_mid.mid[rows], self.band)
            hhi[in_doubt] = np.fmax(hhi[in_doubt], hidden.hhi)
            top_share[in_doubt] = np.fmax(top_share[in_doubt], hidden.top_share)
        return risk.Concentration(hhi, top_share)


def find_owners(
    near_mid: NearMid,
    band: float,
    fine: Bools,
    holdings: Holdings,
    on_node: Bools,
    orders: list[Orders | None] | None,
) -> Owners:
    """`fine` is as in `Books`. `orders` is None unless there is meant to be a node."""
    depth = near_mid.coins(band)
    counted = (depth > 0) & ~on_node
    depths = Depths(depth, near_mid.coins(WALL_BAND), fine)
    polled = read_polls(holdings, near_mid.ladder.side, depths, counted, node_failed=orders is not None)
    coverage = holdings.total(polled.shares)

    floor = floor_of(near_mid, band)
    value = _higher(floor, polled.value)
    least = _higher(floor, polled.least)
    most = _higher(value, polled.most)
    hhi = Estimate(value.hhi, least.hhi, most.hhi)
    top_share = Estimate(value.top_share, least.top_share, most.top_share)

    if orders is None:
        exact, orders = np.zeros_like(on_node), [None] * len(depth)
    else:
        exact = on_node
        hhi = _settled(hhi, exact, [each.hhi if each else np.nan for each in orders])
        top_share = _settled(top_share, exact, [each.top_share if each else np.nan for each in orders])
        coverage = np.where(exact, 1, coverage)
    return Owners(
        hhi=hhi,
        top_share=top_share,
        measured=_higher(polled.current, risk.Concentration(hhi.least, top_share.least)),
        coverage=np.where(depth > 0, coverage, np.nan),
        exact=exact,
        orders=orders,
        polled=polled,
        near_mid=near_mid,
        band=band,
        rows=np.arange(len(depth)),
    )


def _higher(one: risk.Concentration, other: risk.Concentration) -> risk.Concentration:
    return risk.Concentration(np.fmax(one.hhi, other.hhi), np.fmax(one.top_share, other.top_share))


def _settled(estimate: Estimate, rows: Bools, values: list[float]) -> Estimate:
    """The estimate, with exact values in the marked rows."""
    exact = np.array(values, dtype=float)
    return estimate.combine(Estimate(exact, exact, exact), lambda guessed, known: np.where(rows, known, guessed))
