"""How few accounts provide a book's depth, and what that adds to its slippage (the paper's section 4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.arrays import EPSILON, Bools, Floats, divide, floats, share
from sar_monitor.risk.ladder import Ladder
from sar_monitor.risk.slices import Slices, aligned, touching
from sar_monitor.risk.walk import NearMid, reaches


@dataclass(frozen=True)
class Concentration:
    """How unevenly providers share a book. `concentration` has the formulas."""

    hhi: Floats  # the Herfindahl-Hirschman index: near 0 for many small providers, and 1 for just one
    top_share: Floats  # the largest provider's share, which the paper calls CR1

    @property
    def effective_providers(self) -> Floats:
        """1 / HHI: how many equal providers would be as concentrated (section 4.2, equation 19)."""
        return divide(1, self.hhi)


def concentration(sizes: ArrayLike, *, total: ArrayLike = 0.0) -> Concentration:
    """A book's concentration, from each provider's size along the last axis. NaN for an empty book.

        share = a provider's size / the total
        HHI = the sum of the squared shares
        top share = the largest share

    Whatever `total` has beyond the sum of `sizes` is taken to belong to countless tiny providers.

    Paper: section 4.2, equations 17, 18 and 20. `total` is ours, for books whose owners are partly known.
    Units: `sizes` and `total` are in any one unit. The results are fractions.
    """
    shares = _shares(sizes, total)
    hhi = (shares**2).sum(axis=-1)
    top = shares.max(axis=-1, initial=0)
    return _where_known(top > 0, hhi, top, otherwise=np.nan)


def top_k_share(sizes: ArrayLike, k: int, *, total: ArrayLike = 0.0) -> Floats:
    """The share of a book that its `k` largest providers hold. NaN for an empty book.

        CR_k = the sum of the k largest shares

    Paper: section 4.2, equation 20.
    Units: `sizes` and `total` are as for `concentration`. The result is a fraction.
    """
    top = -np.sort(-_shares(sizes, total), axis=-1)[..., :k].sum(axis=-1)
    return np.where(top > 0, top, np.nan)


def order_count_floor(ladder: Ladder, mid: ArrayLike, band: float = 0.01) -> Concentration:
    """The least concentration that a book can have within `band` of mid, when its owners are unknown.

    That is when every order has its own owner, and the orders of a level are equal:

        HHI = the sum over levels of (size^2 / orders), over total^2
        top share = the largest (size / orders), over total

    A slice across the band's edge counts in the total but not as a provider, so that this stays a floor.
    It is NaN where the band is empty, or the ladder is cut off short of its edge.

    Paper: not in it. It is our lower bound on section 4.2, whose measures need each order's owner.
    Units: `mid` is in USD. `band` and the results are fractions.
    """
    return floor_of(NearMid(ladder, mid), band)


def floor_of(near_mid: NearMid, band: float) -> Concentration:
    """`order_count_floor`, of a ladder that may have been walked already."""
    slices = near_mid.slices(band)
    inside, reaching_in = _in_band(slices, band)
    hhi, top = _order_shares(slices, inside, near_mid.ladder.orders.take(slices.place), total=slices.total(reaching_in))
    known = near_mid.reach(band) & (top > 0)
    return _where_known(known, hhi, top, otherwise=np.nan)


def order_count_ceiling(ladder: Ladder, mid: ArrayLike, band: float) -> Concentration:
    """The most that finer layers could raise `order_count_floor` to.

    A bucket of several prices might turn out to be one large order and some dust, so it counts as one order.
    """
    ladder, (mid,) = aligned(ladder, mid)
    slices = touching(ladder, mid, band)
    inside, reaching_in = _in_band(slices, band)
    orders = np.where(ladder.near == ladder.far, ladder.orders, 1).take(slices.place)
    hhi, top = _order_shares(slices, reaching_in, orders, total=slices.total(inside))
    known = reaches(ladder, mid, band)
    return _where_known(known, np.fmin(hhi, 1), np.fmin(top, 1), otherwise=1)


def haircut(
    effective_providers: ArrayLike,
    top_share: ArrayLike,
    *,
    target_providers: ArrayLike = 15.0,
    top_share_threshold: float = 0.25,
    provider_sensitivity: float = 0.5,
    dominance_sensitivity: float = 0.3,
) -> Floats:
    """How much to add to slippage because a book rests on few accounts, which could leave at once.

    It has a term for too few providers, and one for a dominant provider:

        haircut = provider_sensitivity x max(0, target_providers / effective_providers - 1)
                + dominance_sensitivity x max(0, top_share - top_share_threshold)

    With the defaults, 5 effective providers and a top share of 0.35 give 1 + 0.03, so slippage doubles.

    Paper: section 4.3, equation 26, where the sensitivities are lambda and mu. The default threshold is
    that section's 0.25, although Algorithm 2 in section 8.2 uses 0.5.
    Units: providers are counts, shares are fractions, and the result is a fraction of slippage.
    """
    few = np.maximum(0, divide(target_providers, effective_providers) - 1)
    dominant = np.maximum(0, floats(top_share) - top_share_threshold)
    return floats(provider_sensitivity * few + dominance_sensitivity * dominant)


def adjusted_slippage(slippage: ArrayLike, haircut: ArrayLike, *, cap: float | None = 1.0) -> Floats:
    """Slippage with its concentration haircut. An unknown (NaN) haircut counts as 0.

        adjusted slippage = min(cap, slippage x (1 + haircut))

    Paper: section 4.4, equation 27. The cap is ours, and `cap=None` removes it.
    Units: all are fractions.
    """
    adjusted = floats(slippage) * (1 + np.fmax(floats(haircut), 0))
    return floats(np.minimum(adjusted, np.inf if cap is None else cap))


def _where_known(known: Bools, hhi: Floats, top_share: Floats, *, otherwise: float) -> Concentration:
    return Concentration(np.where(known, hhi, otherwise), np.where(known, top_share, otherwise))


def _shares(sizes: ArrayLike, total: ArrayLike) -> Floats:
    """Each provider's share of `total`, or of their sum if that is more."""
    sizes = floats(sizes)
    whole = np.fmax(sizes.sum(axis=-1), floats(total))
    return share(sizes, whole[..., None])


def _in_band(slices: Slices, band: float) -> tuple[Floats, Floats]:
    """The sizes of the slices wholly within the band, and of those at least partly so. The others' are 0."""
    is_inside = slices.far <= band + EPSILON
    reaches_in = is_inside | (slices.near < band - EPSILON)
    return slices.size * is_inside, slices.size * reaches_in


def _order_shares(slices: Slices, size: Floats, orders: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The HHI and the top share, if each slice's `size` is split equally among its orders' owners."""
    order_size = share(size, orders)
    hhi = divide(slices.total(order_size * size), total**2)
    top_share = divide(slices.largest(order_size), total)
    return hhi, top_share
