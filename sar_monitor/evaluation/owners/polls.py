"""What polled accounts say of each band, now that the book has moved on from their polls.

A poll is *current* until it expires, or until the band's depth has changed so much that it is *outdated*. Only
current polls are measurements. Outdated ones are the best guess at the part of the band that those leave.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.owners.holdings import Holdings
from sar_monitor.market.state import BEYOND_BELIEF
from sar_monitor.risk.arrays import Bools, Floats, Side, divide, floats

DEPTH_FLICKER = 1.25  # depth moves by this factor with no maker coming or going


class Depths(NamedTuple):
    """One side of each token's book now, in coins."""

    band: Floats
    wide: Floats  # within `WALL_BAND`
    fine: Bools  # only where `band` is exact enough can it outdate or dilute a poll


@dataclass(frozen=True)
class Polled:
    """One side of each token."""

    holdings: Holdings

    # These have an entry a holding. An owner's figure is in the place of its first.
    shares: Floats  # of the band, by current polls alone
    wide_coins: Floats  # within `WALL_BAND`, by the `usable` polls
    usable: Bools  # its orders may still be in the book

    # These have an entry a token.
    value: risk.Concentration
    current: risk.Concentration
    least: risk.Concentration
    most: risk.Concentration


def read_polls(holdings: Holdings, side: Side, depths: Depths, counted: Bools, *, node_failed: bool) -> Polled:
    """A node that has failed might have shown one owner of everything that the polls do not explain."""
    token, coins, then = holdings.token, holdings.coins[side], holdings.depth_then[side]
    now = np.where(depths.fine, depths.band, np.nan)[token]
    thinned = now < then / holdings.tolerance
    deepened = now / holdings.tolerance > then
    counts = holdings.unexpired & counted[token]
    outdated = counts & (thinned | deepened)

    current = _current_shares(holdings, coins * (counts & ~outdated), then, now)
    room = np.maximum(1 - holdings.total(current), 0)
    presumed = _presumed_shares(holdings, side, outdated, now, room)
    sure = _surely_left(current * (1 - holdings.doubt), then, depths.band[token])
    shares = holdings.by_owner(current)

    unchanged = _if_polls_held(holdings, side, ignoring=outdated)
    doubtful = _largest_possible(holdings, side, outdated, now, room)
    unseen = room if node_failed else np.zeros_like(room)

    wide_now = depths.wide[token]
    usable = holdings.unexpired & ~thinned & ~_was_pulled(holdings, side, wide_now)
    wide_coins = holdings.by_owner(holdings.wide_coins[side] * usable)
    return Polled(
        holdings=holdings,
        shares=shares,
        wide_coins=np.where(wide_coins > BEYOND_BELIEF * wide_now, 0, wide_coins),  # such orders are stops
        usable=usable,
        value=_best_reading(holdings, side, holdings.by_owner(current + presumed)),
        current=holdings.concentration(shares),
        least=holdings.concentration(holdings.by_owner(sure)),
        most=_worst_case(holdings, unchanged, doubtful, room, unseen),
    )


def _was_pulled(holdings: Holdings, side: Side, wide_now: Floats) -> Bools:
    """Whether the depth within `WALL_BAND` has fallen far, and these orders would explain most of the fall."""
    then = holdings.wide_depth_then[side]
    return (wide_now < then / holdings.tolerance) & (holdings.wide_coins[side] > (then - wide_now) / 2)


def _current_shares(holdings: Holdings, coins: Floats, then: Floats, now: Floats) -> Floats:
    """A share is of the depth at its own moment, so it cannot grow into dominance merely because the book has thinned.

    A book that has since grown by more than its usual flicker may have gained a maker, so it dilutes the share.
    """
    shares = divide(coins, np.fmax(then, now / DEPTH_FLICKER), 0)
    # Samples of different moments can add up to more than the whole band.
    return floats(shares / np.maximum(1, holdings.total(shares))[holdings.token])


def _presumed_shares(holdings: Holdings, side: Side, outdated: Bools, now: Floats, room: Floats) -> Floats:
    """Outdated polls, and the makers that were never found, split the `room` in their old proportions.

    So shares stay as they were until a poll says otherwise, and what one maker is found to have given up goes to the
    others. Nobody is presumed to have gained both in share and in coins.
    """
    coins, then = holdings.coins[side] * outdated, holdings.depth_then[side]
    old = divide(coins, then, 0)
    old_total = holdings.total(old)
    never_found = np.maximum(1 - np.maximum(holdings.explained[side], old_total), 0)
    scale = divide(room, old_total + never_found, 0)
    return floats(np.minimum(old * scale[holdings.token], divide(coins, np.fmin(then, now), 0)))


def _best_reading(holdings: Holdings, side: Side, shares: Floats) -> risk.Concentration:
    """What polls lately explained, and no longer do, is taken to be held by makers like the known ones.

    Counted as countless small makers, it would make the return of a large one look like a healthier book.
    """
    known = holdings.concentration(shares)
    scale = divide(holdings.explained[side], holdings.total(shares), 1)
    return risk.Concentration(known.hhi * np.maximum(scale, 1), known.top_share)


def _surely_left(shares: Floats, then: Floats, now: Floats) -> Floats:
    """Each share, if all the depth that has gone since its poll was that account's."""
    gone = np.fmax(1 - divide(DEPTH_FLICKER * now, then, 1), 0)
    return floats(np.maximum(shares - gone, 0))


def _if_polls_held(holdings: Holdings, side: Side, ignoring: Bools) -> Floats:
    """Each owner's share, if expired and diluted polls were still true."""
    shares = divide(holdings.coins[side] * ~ignoring, holdings.depth_then[side], 0)
    shares /= np.maximum(1, holdings.total(shares * holdings.unexpired))[holdings.token]
    return holdings.by_owner(shares)


def _largest_possible(holdings: Holdings, side: Side, outdated: Bools, now: Floats, room: Floats) -> Floats:
    """The share of each owner's outdated polls, if it has kept all of its coins and added all the new depth."""
    then = holdings.depth_then[side]
    kept = holdings.by_owner(divide(holdings.coins[side] * outdated, np.fmin(then, now), 0))
    added = np.where(outdated, np.fmax(1 - divide(DEPTH_FLICKER * then, now, 1), 0), 0)
    return floats(np.minimum(kept + added * (1 - kept), room[holdings.token]))


def _worst_case(
    holdings: Holdings, unchanged: Floats, doubtful: Floats, room: Floats, unseen: Floats
) -> risk.Concentration:
    """The `doubtful` shares cannot all be true at once: together they have only the `room`.

    `unseen` is the share of each token that one more owner might have.
    """
    doubtful_hhi = np.minimum(holdings.total(doubtful**2), room * holdings.largest(doubtful))
    # An owner with several accounts can have a share of each kind, and the square of their sum has a third term.
    mixed_hhi = 2 * holdings.total(unchanged * doubtful)
    hhi = holdings.total(unchanged**2) + unseen**2 + doubtful_hhi + mixed_hhi
    top_share = np.maximum(holdings.largest(unchanged + doubtful), unseen)
    return risk.Concentration(np.minimum(hhi, 1), np.minimum(top_share, 1))
