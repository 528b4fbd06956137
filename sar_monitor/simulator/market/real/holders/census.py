"""Draws the crowd: its accounts, largest first, and the share that each holds of each token."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_monitor.simulator.market.real import figures
from sar_monitor.simulator.market.real.figures import Floats, Ints
from sar_monitor.simulator.market.real.profile import Profile

Flags = NDArray[np.bool_]

# Assumed, or fitted so that the market as a whole gives the measured figures.
FEWEST_ACCOUNTS = 6_000  # a small market loses only small accounts, so that its large ones stay the same size
MODES = (0.30, 0.65, 0.05)  # standard, unified and portfolio margin
# These have one value for each class: the largest 600 accounts, the rest of the largest 3,000, and all others.
FURTHER_TOKENS = np.array([3.0, 1.5, 0.5])  # that an account holds beside its first, on average
MEDIAN_LEVERAGE = np.array([3.2, 4.0, 5.5])
LEVERAGE_SPREAD = np.array([0.7, 0.7, 0.8])  # of its logarithm
ISOLATED = np.array([0.02, 0.05, 0.15])  # of positions on the main dex
NEVER_TRADE = np.array([0.25, 0.2, 0.0])
ON_LEADERBOARD = np.array([0.9, 0.7, 0.14])

POPULARITY = 0.75  # a token's number of holders grows as its open interest to this power
FEWEST_HOLDERS = 40  # of a token
SIZE_BY_RANK = 0.85  # a position shrinks as its account's rank to this power
LARGEST_SHARE = 0.12  # of one side of a token, roughly


class People(NamedTuple):
    """One place an account."""

    size_class: Ints
    mode: Ints
    leverage: Floats  # that it aims for, where the token allows it
    still: Flags  # never trades
    listed: Flags  # on the leaderboard


class Stakes(NamedTuple):
    """One place a position, in the order of tokens."""

    account: Ints
    token: Ints
    share: Floats  # of its side of the token; negative for a short
    isolated: Flags


def people(tokens: int, rng: np.random.Generator) -> People:
    count = max(FEWEST_ACCOUNTS, round(figures.HOLDERS * min(1.0, tokens / figures.MAIN_TOKENS)))
    size_class = _classes(np.arange(count))
    return People(
        size_class=size_class,
        mode=rng.choice(len(MODES), count, p=MODES),
        leverage=MEDIAN_LEVERAGE[size_class] * np.exp(LEVERAGE_SPREAD[size_class] * rng.standard_normal(count)),
        still=rng.random(count) < NEVER_TRADE[size_class],
        listed=rng.random(count) < ON_LEADERBOARD[size_class],
    )


def first_stakes(crowd: People, profiles: Sequence[Profile], rng: np.random.Generator) -> Stakes:
    """Every account holds something."""
    counts = 1 + rng.poisson(FURTHER_TOKENS[crowd.size_class])
    accounts = np.repeat(np.arange(len(counts)), counts)
    popularity = np.array([each.open_interest for each in profiles]) ** POPULARITY
    tokens = rng.choice(len(profiles), len(accounts), p=popularity / popularity.sum())
    stakes = _stakes(crowd, profiles, accounts, tokens, rng)
    for _ in range(4):  # changing the shares changes the ranks by equity, but less each time
        stakes = _with_measured_shares(stakes, crowd, profiles)
    return stakes


def listing_stakes(crowd: People, profile: Profile, rng: np.random.Generator) -> Stakes:
    """Of one new token, whose place is given as 0."""
    accounts = rng.integers(len(crowd.mode), size=10 * FEWEST_HOLDERS)
    return _stakes(crowd, [profile], accounts, np.zeros_like(accounts), rng)


def _stakes(
    crowd: People, profiles: Sequence[Profile], accounts: Ints, tokens: Ints, rng: np.random.Generator
) -> Stakes:
    """Each of `accounts` holds the token beside it in `tokens`, and every token gets a few more holders."""
    count = len(crowd.mode)
    more_tokens = np.repeat(np.arange(len(profiles)), FEWEST_HOLDERS)
    more_accounts = rng.integers(count, size=len(more_tokens))
    token, account = _distinct_pairs(np.append(tokens, more_tokens), np.append(accounts, more_accounts), count)

    sign = np.where(np.arange(len(token)) % 2, -1.0, 1.0)  # in turn, so that both sides have large holders
    usual_size = (account + 10.0) ** -SIZE_BY_RANK
    share = _as_shares(sign * usual_size * rng.lognormal(0, 0.8, len(token)), token)
    for _ in range(3):
        share = _as_shares(share.clip(-LARGEST_SHARE, LARGEST_SHARE), token)

    is_hip3 = np.array([each.hip3 for each in profiles])
    isolated = is_hip3[token] | (rng.random(len(token)) < ISOLATED[crowd.size_class[account]])
    return Stakes(account, token, share, isolated)


def _distinct_pairs(tokens: Ints, accounts: Ints, count: int) -> tuple[Ints, Ints]:
    """Each pair once, in order of token and then of account. There are `count` accounts."""
    pairs = np.sort(tokens * count + accounts)
    is_first = np.diff(pairs, prepend=-1) > 0
    return np.divmod(pairs[is_first], count)


def _with_measured_shares(stakes: Stakes, crowd: People, profiles: Sequence[Profile]) -> Stakes:
    """Scale each class's positions, in the tokens for which its share has been measured."""
    usd = np.abs(stakes.share) * np.array([each.open_interest for each in profiles])[stakes.token]
    usual_limit = np.array([np.inf if each.major else 5.0 for each in profiles])
    leverage = np.minimum(crowd.leverage[stakes.account], usual_limit[stakes.token])
    equity = np.bincount(stakes.account, usd / leverage)
    least_of_class = np.sort(equity)[[-rank for rank in figures.TOP_RANKS]]
    size_class = (equity[stakes.account, None] < least_of_class).sum(axis=1)

    share = stakes.share.copy()
    for place, profile in enumerate(profiles):
        if profile.name in figures.TOP_SHARES:
            rows = stakes.token == place
            wanted = np.diff([0, *figures.TOP_SHARES[profile.name], 1])
            held = np.bincount(size_class[rows], np.abs(share[rows])) / 2
            share[rows] *= (wanted / held)[size_class[rows]]
    return stakes._replace(share=_as_shares(share, stakes.token))


def _classes(ranks: Ints) -> Ints:
    """The size class of the account at each rank: 0, 1 or 2."""
    return np.searchsorted(figures.TOP_RANKS, ranks, side="right")


def _as_shares(sizes: Floats, token: Ints) -> Floats:
    """Scale the sizes so that each token's longs add up to 1, and its shorts to -1."""
    side = 2 * token + (sizes < 0)
    shares: Floats = sizes / np.bincount(side, np.abs(sizes))[side]
    return shares
