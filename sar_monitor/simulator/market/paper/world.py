"""Makes the paper-shaped tokens, and moves them."""

import random
from collections.abc import Iterable, Iterator

from sar_monitor.simulator.market import accounts
from sar_monitor.simulator.market.names import invented_address, invented_names
from sar_monitor.simulator.market.paper import shape
from sar_monitor.simulator.market.paper.crowd import Crowd
from sar_monitor.simulator.market.paper.token import PaperToken
from sar_monitor.simulator.market.serials import Serials
from sar_monitor.simulator.market.token import SimToken

MAKERS = 300


class PaperWorld:
    continuous = False
    fund_usd = 300e6

    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.makers = [invented_address(self.rng) for _ in range(MAKERS)]
        self.names = invented_names(self.rng)
        self._crowd = Crowd(self.makers, random.Random(seed))
        self._oids = Serials()

    def populate(self, prefix: str, size: int) -> Iterator[SimToken]:
        return map(self._token, shape.profiles(size, self.names, self.rng, prefix))

    def new_listing(self, name: str) -> SimToken:
        return self._token(shape.Profile(name, self.rng.uniform(0.1, 50), 5e6, 0.008, 12.0))

    def step(self, tokens: Iterable[SimToken], now: float | None) -> None:
        for token in tokens:
            assert isinstance(token, PaperToken)
            token.step()
            self._crowd.trade(token, now or 0.0)

    def advance(self, now: float) -> None:
        """Nothing moves between steps."""

    def _token(self, profile: shape.Profile) -> PaperToken:
        ranked = sorted(range(MAKERS), key=lambda place: self.rng.expovariate(1) * (place + 3))
        makers = [self.makers[place] for place in ranked[: len(accounts.shares(profile.providers))]]
        token = PaperToken(profile, makers, self.rng, self._oids)
        self._crowd.seed_history(token)
        return token
