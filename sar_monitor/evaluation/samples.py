"""What sampled accounts say of each band, now that the book has moved on from their samples.

A sample is *current* until it expires, or until the band's depth has changed so much that it is *outdated*. Only
current samples are measurements. Outdated ones are the best guess at the part of the band that those leave.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sar_monitor import risk
from sar_monitor.market import Holding, Token
from sar_monitor.market.state import figures_of
from sar_monitor.risk.arrays import Bools, Floats, Indices, Side, divide, floats

DEPTH_FLICKER = 1.25  # depth moves by this factor with no maker coming or going


@dataclass(frozen=True)
class Holdings:
    """A copy of every sampled holding. Tables have a row a token and a column an account, padded with zeros."""

    by_account: list[dict[str, Holding]]
    owner_of: Mapping[str, str]  # for the accounts that are known to share an owner
    owner_column: Indices  # each account's own, or that of the first account of its owner
    unexpired: Bools
    tolerance: Floats
    doubt: Floats
    coins: dict[Side, Floats]  # the account's, within the band
    wide_coins: dict[Side, Floats]  # and within `WALL_BAND`
    depth_then: dict[Side, Floats]  # everyone's within the band, at the time of the sample
    explained: dict[Side, Floats]  # an entry a token: the most of its band that samples have lately explained

    @property
    def fresh(self) -> Bools:
        """Unexpired, and with something in the band."""
        return self.unexpired & (self.coins["bid"] + self.coins["ask"] > 0)

    def by_owner(self, table: Floats) -> Floats:
        """The table with all of an owner's accounts added up in the column of the first."""
        rows, width = table.shape
        places = self.owner_column + width * np.arange(rows)[:, None]
        return floats(np.bincount(places.ravel(), table.ravel(), table.size)).reshape(table.shape)


def copy_holdings(tokens: Sequence[Token], fresh_since: float, owner_of: Mapping[str, str]) -> Holdings:
    by_account = [token.holdings.copy() for token in tokens]
    counts = np.array([len(held) for held in by_account], dtype=int)
    filled = np.arange(counts.max(initial=1)) < counts[:, None]
    figures = figures_of([holding for held in by_account for holding in held.values()])

    def padded(name: str) -> Floats:
        table = np.zeros(filled.shape)
        table[filled] = figures[name]
        return table

    return Holdings(
        by_account=by_account,
        owner_of=owner_of,
        owner_column=_owner_columns(by_account, owner_of, filled),
        unexpired=filled & (padded("received") >= fresh_since),
        tolerance=np.maximum(padded("tolerance"), 1),
        doubt=padded("doubt"),
        coins={"bid": padded("bids"), "ask": padded("asks")},
        wide_coins={"bid": padded("wide_bids"), "ask": padded("wide_asks")},
        depth_then={"bid": padded("bid_depth"), "ask": padded("ask_depth")},
        explained={
            "bid": floats([token.explained.bids for token in tokens]),
            "ask": floats([token.explained.asks for token in tokens]),
        },
    )


def _owner_columns(by_account: list[dict[str, Holding]], owner_of: Mapping[str, str], filled: Bools) -> Indices:
    """For each holding, the column of the first account of its owner."""
    rows, width = filled.shape
    columns = np.tile(np.arange(width), (rows, 1))
    for owner in set(owner_of.values()):
        accounts = {account for account in owner_of if owner_of[account] == owner}
        is_theirs = np.zeros_like(filled)
        is_theirs[filled] = [account in accounts for held in by_account for account in held]
        columns = np.where(is_theirs, is_theirs.argmax(axis=1, keepdims=True), columns)
    return columns


@dataclass(frozen=True)
class Sampled:
    """One side of each token. Tables have the columns of `Holdings`, added up by owner."""

    shares: Floats  # of the band, by current samples alone
    wide_coins: Floats  # within `WALL_BAND`, by samples that the book has not thinned out from under
    usable: Bools  # those samples, each in its own column
    value: risk.Concentration
    least: risk.Concentration
    most: risk.Concentration


def read_samples(
    holdings: Holdings, side: Side, depth: Floats, fine: Bools, counted: Bools, *, node_failed: bool
) -> Sampled:
    """`depth` is the band's coins now. Only where it is `fine` can it outdate or dilute a sample.

    A node that has failed might have shown one owner of everything that the samples do not explain.
    """
    coins, then = holdings.coins[side], holdings.depth_then[side]
    now = np.where(fine, depth, np.nan)[:, None]
    thinned = now < then / holdings.tolerance
    deepened = now / holdings.tolerance > then
    counts = holdings.unexpired & counted[:, None]
    outdated = counts & (thinned | deepened)

    current = _current_shares(coins * (counts & ~outdated), then, now)
    room = np.maximum(1 - current.sum(axis=1), 0)
    presumed = _presumed_shares(coins * outdated, then, now, room, holdings.explained[side])
    shares = holdings.by_owner(current)

    unchanged = _if_samples_held(holdings, side, ignoring=outdated)
    if node_failed:
        unchanged = np.column_stack([unchanged, room])
    doubtful = _largest_possible(holdings, side, outdated, now, room)

    sure = _surely_left(current * (1 - holdings.doubt), then, depth[:, None])
    usable = holdings.unexpired & ~thinned
    return Sampled(
        shares=shares,
        wide_coins=holdings.by_owner(holdings.wide_coins[side] * usable),
        usable=usable,
        value=_best_reading(holdings.by_owner(current + presumed), holdings.explained[side]),
        least=risk.concentration(holdings.by_owner(sure), total=1),
        most=_worst_case(unchanged, doubtful, room),
    )


def _current_shares(coins: Floats, then: Floats, now: Floats) -> Floats:
    """A share is of the depth at its own moment, so it cannot grow into dominance merely because the book has thinned.

    A book that has since grown by more than its usual flicker may have gained a maker, so it dilutes the share.
    """
    shares = divide(coins, np.fmax(then, now / DEPTH_FLICKER), 0)
    # Samples of different moments can add up to more than the whole band.
    return floats(shares / np.maximum(1, shares.sum(axis=1, keepdims=True)))


def _presumed_shares(coins: Floats, then: Floats, now: Floats, room: Floats, explained: Floats) -> Floats:
    """Outdated samples, and the makers that were never found, split the `room` in their old proportions.

    So shares stay as they were until a poll says otherwise, and what one maker is found to have given up goes to the
    others. Nobody is presumed to have gained both in share and in coins.
    """
    old = divide(coins, then, 0)
    old_total = old.sum(axis=1)
    never_found = np.maximum(1 - np.maximum(explained, old_total), 0)
    scale = divide(room, old_total + never_found, 0)
    return floats(np.minimum(old * scale[:, None], divide(coins, np.fmin(then, now), 0)))


def _best_reading(shares: Floats, explained: Floats) -> risk.Concentration:
    """What samples lately explained, and no longer do, is taken to be held by makers like the known ones.

    Counted as countless small makers, it would make the return of a large one look like a healthier book.
    """
    known = risk.concentration(shares, total=1)
    total = shares.sum(axis=1)
    return risk.Concentration(known.hhi * np.maximum(divide(explained, total, 1), 1), known.top_share)


def _surely_left(shares: Floats, then: Floats, now: Floats) -> Floats:
    """Each share, if all the depth that has gone since its sample was that account's."""
    gone = np.fmax(1 - divide(DEPTH_FLICKER * now, then, 1), 0)
    return floats(np.maximum(shares - gone, 0))


def _if_samples_held(holdings: Holdings, side: Side, ignoring: Bools) -> Floats:
    """Each owner's share, if expired and diluted samples were still true."""
    shares = divide(holdings.coins[side] * ~ignoring, holdings.depth_then[side], 0)
    shares /= np.maximum(1, (shares * holdings.unexpired).sum(axis=1, keepdims=True))
    return holdings.by_owner(shares)


def _largest_possible(holdings: Holdings, side: Side, outdated: Bools, now: Floats, room: Floats) -> Floats:
    """The share of each owner's outdated samples, if it has kept all of its coins and added all the new depth."""
    then = holdings.depth_then[side]
    kept = holdings.by_owner(divide(holdings.coins[side] * outdated, np.fmin(then, now), 0))
    added = np.where(outdated, np.fmax(1 - divide(DEPTH_FLICKER * then, now, 1), 0), 0)
    return floats(np.minimum(kept + added * (1 - kept), room[:, None]))


def _worst_case(unchanged: Floats, doubtful: Floats, room: Floats) -> risk.Concentration:
    """The `doubtful` shares cannot all be true at once: together they have only the `room`."""
    width = doubtful.shape[1]
    doubtful_hhi = np.minimum((doubtful**2).sum(axis=1), room * doubtful.max(axis=1))
    # An owner with several accounts can have a share of each kind, and the square of their sum has a third term.
    mixed_hhi = 2 * (unchanged[:, :width] * doubtful).sum(axis=1)
    hhi = (unchanged**2).sum(axis=1) + doubtful_hhi + mixed_hhi
    top_share = np.maximum(unchanged.max(axis=1), (unchanged[:, :width] + doubtful).max(axis=1))
    return risk.Concentration(np.minimum(hhi, 1), np.minimum(top_share, 1))
