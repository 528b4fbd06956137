"""A whole simulated market, and the levers that tests and the demo pull."""

import random
from collections.abc import Iterable
from itertools import count
from typing import Self

from sar_monitor.simulator.market import shape
from sar_monitor.simulator.market.book import Truth
from sar_monitor.simulator.market.crowd import Crowd
from sar_monitor.simulator.market.token import SimToken

MAKERS = 300


class SimMarket:
    def __init__(self, seed: int = 0) -> None:
        self.rng = random.Random(seed)
        self.tokens: dict[str, SimToken] = {}  # the live ones
        self.universes: dict[str, list[str]] = {"main": []}  # by dex, in the exchange's order, delisted ones too
        self.fund_usd = 300e6
        self.makers = [self.address() for _ in range(MAKERS)]  # the earlier, the more tokens it quotes
        self.crowd = Crowd(self.makers, random.Random(seed))
        self._oids = count(1)
        self._names = shape.invented_names(self.rng)

    @classmethod
    def paper(cls, tokens: int = 184, seed: int = 0, hip3: dict[str, int] | None = None) -> Self:
        """A calm market with `tokens` on the main dex, and so many on each HIP-3 dex."""
        market = cls(seed)
        for dex, size in {"main": tokens, **(hip3 or {})}.items():
            prefix = "" if dex == "main" else f"{dex}:"
            for place, profile in enumerate(shape.profiles(size, market._names, market.rng, prefix)):
                market.add(profile)
                if place % 6 == 2:
                    market.universes[dex].append(prefix + market._names.pop())
        return market

    default = paper

    def address(self) -> str:
        return f"0x{self.rng.getrandbits(160):040x}"

    def add(self, profile: shape.Profile) -> SimToken:
        ranked = sorted(range(MAKERS), key=lambda place: self.rng.expovariate(1) * (place + 3))
        makers = [self.makers[place] for place in ranked[: len(shape.shares(profile.providers))]]
        token = self.tokens[profile.name] = SimToken(profile, makers, self.rng, self._oids)
        self.crowd.seed_history(token)
        if token.name not in (universe := self.universes.setdefault(token.dex, [])):
            universe.append(token.name)
        return token

    def list_token(self, name: str) -> SimToken:
        return self.add(shape.Profile(name, self.rng.uniform(0.1, 50), 5e6, 0.008, 12.0))

    def delist(self, name: str) -> None:
        del self.tokens[name]

    def set_liquidity(self, factor: float, names: Iterable[str] | None = None) -> None:
        """Scale every order. 1 is calm, and 0.15 is a crisis."""
        for token in (self.tokens[name] for name in names or self.tokens):
            if token.liquidity != factor:
                token.liquidity = factor
                token.requote()

    def step(self, now: float = 0.0) -> None:
        """About five seconds pass."""
        for token in self.tokens.values():
            token.step()
            self.crowd.trade(token, now)

    def truth(
        self, name: str, side: str, *, beta: float = 0.1, horizon: float = 0.25, band: float = 0.01, without: str = ""
    ) -> Truth:
        """From the full book, by a plain walk. `without` leaves one owner's orders out."""
        token = self.tokens[name]
        return token.book.truth(
            side, token.book.mid() or token.price, beta * token.open_interest, horizon, band, without
        )
