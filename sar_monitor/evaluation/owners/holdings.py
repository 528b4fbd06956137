"""A copy of every polled holding, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from sar_monitor import risk
from sar_monitor.market import Holding, Token
from sar_monitor.market.state import figures_of
from sar_monitor.risk.arrays import Bools, Floats, Indices, Side, floats


@dataclass(frozen=True)
class Holdings:
    """Lists and arrays have an entry a holding, in the order of their tokens, unless they say otherwise."""

    starts: Indices  # an entry a token: the place of its first holding; and then the end of the last
    token: Indices
    polls: list[Holding]
    accounts: list[str]
    owner_of: Mapping[str, str]  # for the accounts that are known to share an owner
    owner: Indices  # the place of its owner's first holding in the token, which is mostly its own

    unexpired: Bools
    tolerance: Floats
    doubt: Floats
    coins: dict[Side, Floats]  # the account's, within the band
    wide_coins: dict[Side, Floats]  # and within `WALL_BAND`
    depth_then: dict[Side, Floats]  # everyone's within the band, at the time of the poll
    wide_depth_then: dict[Side, Floats]
    explained: dict[Side, Floats]  # an entry a token: the most of its band that polls have lately explained

    @property
    def has_fresh(self) -> Bools:
        """Whether each token has an unexpired poll with something in the band."""
        return self.total(self.unexpired * (self.coins["bid"] + self.coins["ask"])) > 0

    def places_of(self, token: int) -> slice:
        return slice(self.starts[token], self.starts[token + 1])

    def by_owner(self, values: Floats) -> Floats:
        """The values with all of an owner's holdings in a token added up in the place of the first."""
        return floats(np.bincount(self.owner, values, len(values)))

    def total(self, values: Floats) -> Floats:
        """Of each token."""
        return self._each_token(np.add, values)

    def largest(self, values: Floats) -> Floats:
        """Of each token."""
        return self._each_token(np.maximum, values)

    def place_of_largest(self, values: Floats) -> Indices:
        """Of each token, and the first in a tie. -1 where no value is above 0."""
        places = np.flatnonzero((values == self.largest(values)[self.token]) & (values > 0))
        tokens, firsts = np.unique(self.token[places], return_index=True)
        found = np.full(len(self.starts) - 1, -1)
        found[tokens] = places[firsts]
        return found

    def concentration(self, shares: Floats) -> risk.Concentration:
        """`risk.concentration` of each token, from owners' shares of its whole band. NaN where none is known."""
        top_share = self.largest(shares)
        unknown_if_empty = np.where(top_share > 0, 1, np.nan)
        return risk.Concentration(unknown_if_empty * self.total(shares**2), unknown_if_empty * top_share)

    def _each_token(self, combine: np.ufunc, values: Floats) -> Floats:
        """0 for a token without holdings."""
        firsts = self.starts[:-1]
        has_any = firsts < self.starts[1:]
        found = np.zeros(len(firsts))
        found[has_any] = combine.reduceat(values, firsts[has_any])
        return found


def copy_holdings(tokens: Sequence[Token], fresh_since: float, owner_of: Mapping[str, str]) -> Holdings:
    by_account = [token.holdings for token in tokens]
    counts = np.fromiter(map(len, by_account), int)
    token = np.repeat(np.arange(len(tokens)), counts)
    starts = np.append(0, counts.cumsum())
    accounts = list(chain.from_iterable(by_account))
    polls = list(chain.from_iterable(map(dict.values, by_account)))
    figures = figures_of(polls)
    return Holdings(
        starts=starts,
        token=token,
        polls=polls,
        accounts=accounts,
        owner_of=owner_of,
        owner=_owner_places(by_account, starts.tolist(), accounts, owner_of),
        unexpired=figures["received"] >= fresh_since,
        tolerance=figures["tolerance"],
        doubt=figures["doubt"],
        coins={"bid": figures["bids"], "ask": figures["asks"]},
        wide_coins={"bid": figures["wide_bids"], "ask": figures["wide_asks"]},
        depth_then={"bid": figures["bid_depth"], "ask": figures["ask_depth"]},
        wide_depth_then={"bid": figures["wide_bid_depth"], "ask": figures["wide_ask_depth"]},
        explained={
            "bid": floats([each.explained.bids for each in tokens]),
            "ask": floats([each.explained.asks for each in tokens]),
        },
    )


def _owner_places(
    by_account: list[dict[str, Holding]], starts: list[int], accounts: list[str], owner_of: Mapping[str, str]
) -> Indices:
    places = np.arange(len(accounts))
    for held, start in zip(by_account, starts, strict=False):
        shared = held.keys() & owner_of.keys()
        if len(shared) < 2:
            continue
        firsts: dict[str, int] = {}
        for place in sorted(accounts.index(account, start) for account in shared):
            places[place] = firsts.setdefault(owner_of[accounts[place]], place)
    return places
