"""Makes the real-shaped tokens, and moves them."""

import random
from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np

from sar_monitor.simulator.market import accounts
from sar_monitor.simulator.market.names import invented_address, invented_names
from sar_monitor.simulator.market.real import figures, profile
from sar_monitor.simulator.market.real.drift import Drift
from sar_monitor.simulator.market.real.holders.ledger import Ledger
from sar_monitor.simulator.market.real.profile import Profile
from sar_monitor.simulator.market.real.tape import Tape
from sar_monitor.simulator.market.real.token import RealToken
from sar_monitor.simulator.market.serials import Serials
from sar_monitor.simulator.market.token import SimToken

MAKERS = 400
# How likely each maker is to lead a token, fitted to the measured shares of the first 2 and the first 40.
PROMINENCE = (np.arange(MAKERS) + 5.0) ** -2.1
ROOM_FOR_A_TOKEN = 200  # orders; a maker with less room under the exchange's cap takes on no more tokens
STEP = 5.0


class RealWorld:
    continuous = True
    fund_usd = figures.FUND_USD

    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.makers = [invented_address(self.rng) for _ in range(MAKERS)]
        self.names = invented_names(self.rng)
        self._seed = seed
        self._draws = np.random.default_rng([seed, 1])
        self._drift = Drift(seed)
        self.ledger = Ledger(seed, self._drift)
        self._never_filled = accounts.never_filled(self.makers)
        self._tids = Serials()
        self._made: list[RealToken] = []
        self._quoted = Counter[str]()  # orders, by maker

    def populate(self, prefix: str, size: int) -> list[SimToken]:
        return self._tokens(profile.profiles(prefix, size, self.names, self._draws))

    def new_listing(self, name: str) -> SimToken:
        return self._tokens([profile.new_listing(name, self._draws)])[0]

    def step(self, tokens: Iterable[SimToken], now: float | None) -> None:
        self.advance((self._drift.time or 0.0) + STEP if now is None else now)

    def advance(self, now: float) -> None:
        self._drift.advance(now)
        for token in self._made:
            if token.guests.bets:
                token.liquidate()

    def set_volatility(self, per_push: float | None) -> None:
        self._drift.volatility = per_push

    def _tokens(self, profiles: list[Profile]) -> list[SimToken]:
        places = self._drift.add_tokens(profiles)
        return [self._token(each, place) for each, place in zip(profiles, places, strict=True)]

    def _token(self, chosen: Profile, place: int) -> RealToken:
        makers = self._draw_makers(len(accounts.shares(chosen.providers)))
        tape = Tape(chosen.open_interest, self._never_filled, self._tids, seed=f"{self._seed} {place}")
        token = RealToken(chosen, makers, self._drift, place, tape, self.ledger, self._draws)
        self._made.append(token)
        self.ledger.list_token(token)
        self._quoted.update(token.quotes_by_owner())
        return token

    def _draw_makers(self, count: int) -> list[str]:
        """The makers of one token, its largest first. A prominent one is likelier to come early."""
        arrivals = self._draws.exponential(size=MAKERS) / PROMINENCE
        in_turn = (self.makers[place] for place in np.argsort(arrivals))
        return list(islice(filter(self._has_room, in_turn), count))

    def _has_room(self, maker: str) -> bool:
        return self._quoted[maker] + ROOM_FOR_A_TOKEN <= figures.MAX_OPEN_ORDERS
