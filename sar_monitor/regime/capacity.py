"""Capacity: the depth behind each dollar of open interest, as a share of what is usual. 1 is usual."""

import math
from typing import NamedTuple

import numpy as np

from sar_monitor.facts import Capacity, Column, Range, Sample, Usual, figures
from sar_monitor.regime.past import DAY, HOUR
from sar_monitor.risk.arrays import SIDES, Bools, Floats, Side, divide, floats

LEAST, MOST = 0.05, 2.0  # for one token, so that neither a dead token nor a wall can carry the market


class _View(NamedTuple):
    """One side of every book, out to some distance."""

    side: Side
    band: float
    per_dollar: Column


def capacity_of(sample: Sample, usual: Usual, is_new: Bools) -> Capacity | None:
    """The lowest mean over the tokens, of any side, band and weighting. None if the dex is blind, or has no past.

    A token that `is_new` is left out, since its open interest has only begun to grow.
    """
    views = _views(sample, usual) if sample.has_headline else []
    if not views:
        return None

    # These have a row a view, and a column a token.
    expected = np.array([usual.column(view.per_dollar) for view in views])
    own = divide([view.per_dollar.of(sample) for view in views], expected)
    counted = (expected > 0) & ~is_new
    known = counted & ~np.isnan(own)
    logs = np.where(known, np.log(np.clip(own, LEAST, MOST)), 0)

    weights = np.array([np.ones(len(sample.tokens)), _by_size(usual)]).T

    # These have a row a view, and a column a weighting.
    total, of_known, of_all = logs @ weights, known @ weights, counted @ weights
    if not of_known.any():
        return None
    means = divide(total, of_known, np.inf)
    if_stale_are_usual = divide(total, of_all, np.inf)
    if_stale_are_empty = divide(total + (of_all - of_known) * math.log(LEAST), of_all, np.inf)

    row, weighting = divmod(int(means.argmin()), 2)
    on_other_side = [view.side != views[row].side for view in views]
    open_interest = np.fmax(figures.OPEN_INTEREST.of(sample), usual.column(figures.OPEN_INTEREST))
    return Capacity(
        value=math.exp(means.min()),
        possible=Range(math.exp(if_stale_are_empty.min()), math.exp(if_stale_are_usual.min())),
        open_interest=float(np.fmax(open_interest, 0).sum()),
        side=views[row].side,
        band=views[row].band,
        of_other_side=math.exp(means[on_other_side].min(initial=np.inf)),
        of_tokens=np.where(known[row], own[row], np.nan),
        weights=known[row] * weights[:, weighting] / of_known[row, weighting],
    )


def _by_size(usual: Usual) -> Floats:
    """Each token's usual open interest: with today's, a build-up in a deep token could raise the mean.

    None counts for more than half of all the others, or its own noise would be the market's. And a dex's first
    closing gives no weights: it keeps two fifths as a whole, but one large token may keep an eighth.
    """
    if usual.is_first_closing:
        return np.ones(usual.tokens)
    sizes = np.fmax(usual.column(figures.OPEN_INTEREST), 0)
    return floats(np.minimum(sizes, (sizes.sum() - sizes) / 2))


def capacity_memory(sample: Sample, usual: Usual) -> float:
    """The seconds back to the earliest reading that capacity can be compared with."""
    oldest_kinds = (figures.PER_DOLLAR["bid"], figures.NEAR_PER_DOLLAR["bid"])
    return sample.time - min(usual.first_seen.get(series, sample.time) for series in oldest_kinds)


def _views(sample: Sample, usual: Usual) -> list[_View]:
    """History from an older release lacks a band or two. Such a band joins in once it has a day of its own."""
    band = float(sample.method.band)
    near = [_View(side, figures.NEAR, figures.NEAR_PER_DOLLAR[side]) for side in SIDES]
    far = [_View(side, figures.FAR, figures.FAR_PER_DOLLAR[side]) for side in SIDES]
    stand_in = [_View(side, band, figures.PER_DOLLAR[side]) for side in SIDES]

    first_seen = {view: usual.first_seen.get(view.per_dollar, math.inf) for view in (*near, *far, *stand_in)}
    early_enough = max(min(first_seen.values()) + HOUR, usual.as_of - DAY)

    def ready(views: list[_View]) -> list[_View]:
        return [view for view in views if first_seen[view] < early_enough]

    return (ready(near) or ready(stand_in)) + ready(far)
