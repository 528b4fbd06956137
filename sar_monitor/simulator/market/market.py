"""A whole simulated market, and the levers that tests and the demo pull."""

import math
import random
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol, Self

from sar_monitor.simulator.market.backstops import backstops
from sar_monitor.simulator.market.book import Truth
from sar_monitor.simulator.market.caps import cap_for
from sar_monitor.simulator.market.names import invented_address
from sar_monitor.simulator.market.paper.world import PaperWorld
from sar_monitor.simulator.market.real.figures import DELISTED_DEXES
from sar_monitor.simulator.market.real.token import RealToken
from sar_monitor.simulator.market.real.world import RealWorld
from sar_monitor.simulator.market.token import SimToken

_NEEDS_REAL = "this needs a market from SimMarket.real: the paper-shaped one has no such lever"


class World(Protocol):
    """One shape of market: it makes the tokens and moves them."""

    continuous: bool  # whether it moves between steps too
    fund_usd: float
    rng: random.Random
    makers: list[str]  # the earlier, the more tokens it quotes
    names: list[str]  # tickers not yet used

    def populate(self, prefix: str, size: int) -> Iterable[SimToken]: ...
    def new_listing(self, name: str) -> SimToken: ...
    def step(self, tokens: Iterable[SimToken], now: float | None) -> None: ...
    def advance(self, now: float) -> None: ...


class Forced(NamedTuple):
    notional: float
    deficit: float


class SimMarket:
    def __init__(self, world: World, sizes: Mapping[str, int]) -> None:
        """`sizes` has the number of live tokens on each dex."""
        self.tokens: dict[str, SimToken] = {}  # the live ones
        self.universes: dict[str, list[str]] = {"main": []}  # by dex, in the exchange's order, delisted ones too
        self.caps: dict[str, float] = {}  # on open interest, by HIP-3 token
        self.fund_usd = world.fund_usd
        self.makers = world.makers
        self.continuous = world.continuous
        self.ledger = world.ledger if isinstance(world, RealWorld) else None
        self._world = world
        for dex, size in sizes.items():
            self._open_dex(dex, size)
        self.backstops = backstops(self.universes)  # by dex, the USD in each account

    @classmethod
    def paper(cls, tokens: int = 184, seed: int = 0, hip3: Mapping[str, int] | None = None) -> Self:
        """Shaped after the paper's tables, with `tokens` on the main dex and so many on each HIP-3 dex."""
        return cls(PaperWorld(seed), {"main": tokens, **(hip3 or {})})

    @classmethod
    def real(cls, tokens: int = 178, seed: int = 0, hip3: Mapping[str, int] | None = None) -> Self:
        """Shaped after measurements of Hyperliquid. With any HIP-3 dex come the wholly delisted ones."""
        world = RealWorld(seed)
        market = cls(world, {"main": tokens, **(hip3 or {})})
        for dex in DELISTED_DEXES if hip3 else ():
            market.universes.setdefault(dex, [f"{dex}:{world.names.pop()}" for _ in range(3)])
        return market

    def address(self) -> str:
        return invented_address(self._world.rng)

    def cap(self, name: str) -> float:
        """A HIP-3 token's cap on open interest, which is fixed when it is first asked for."""
        if name not in self.caps:
            self.caps[name] = cap_for(self.tokens[name])
        return self.caps[name]

    def list_token(self, name: str) -> SimToken:
        return self._add(self._world.new_listing(name))

    def delist(self, name: str) -> None:
        del self.tokens[name]
        if self.ledger:
            self.ledger.delist(name)

    def set_liquidity(self, factor: float, names: Iterable[str] | None = None) -> None:
        """Scale every order. 1 is calm, and 0.15 is a crisis."""
        for token in (self.tokens[name] for name in names or self.tokens):
            if token.liquidity != factor:
                token.liquidity = factor
                token.requote()

    def scale_depth(
        self,
        factor: float,
        *,
        tokens: Iterable[str] | None = None,
        dex: str | None = None,
        side: str | None = None,
        beyond: float = 0.0,
    ) -> None:
        """Make the orders further than `beyond` from the price this many times their calm size. None means all.

        The factor replaces any that an earlier call gave the same orders, so `scale_depth(1)` undoes every call.
        """
        _check_factor(factor)
        if side not in (None, "bid", "ask"):
            raise ValueError(f'side must be "bid", "ask" or None, not {side!r}')
        for token in self._chosen(tokens, dex):
            token.scale_depth(factor, side, beyond)

    def scale_open_interest(
        self, factor: float, *, tokens: Iterable[str] | None = None, dex: str | None = None
    ) -> None:
        """Make open interest this many times its calm size, on the same books. Positions bring their margin along."""
        _check_factor(factor)
        for token in self._chosen(tokens, dex):
            token.scale_open_interest(factor)

    def split(self, token: str, ratio: float) -> None:
        """Each coin becomes `ratio` coins, and nothing changes in dollars. `split(token, 1)` undoes it."""
        if not 0 < ratio < math.inf:
            raise ValueError(f"ratio must be above 0, not {ratio}")
        self.real_token(token).split(ratio)

    def set_volatility(self, per_push: float | None) -> None:
        """Make every price move by this much in 5.4 seconds, as a standard deviation. None is a calm day."""
        self._real_world().set_volatility(per_push)

    def step(self, now: float | None = None) -> None:
        """About five seconds pass, ending at `now`."""
        self._world.step(self.tokens.values(), now)

    def advance(self, now: float) -> None:
        """Move a continuous market to this Unix time. A long way costs no more than a short one."""
        self._world.advance(now)

    def truth(
        self, name: str, side: str, *, beta: float = 0.1, horizon: float = 0.25, band: float = 0.01, without: str = ""
    ) -> Truth:
        """From the full book, by a plain walk. `without` leaves one owner's orders out."""
        token = self.tokens[name]
        mid = token.book.mid() or token.price
        return token.book.truth(side, mid, beta * token.open_interest, horizon, band, without)

    def open_position(
        self, account: str, token: str, usd: float, distance: float = 0.2, *, isolated: bool = False
    ) -> None:
        """The account buys `usd`, or sells if that is negative. A move of `distance` then liquidates its position."""
        traded = self.real_token(token)
        traded.trade(account, usd / traded.price, distance, isolated)

    def real_token(self, name: str) -> RealToken:
        """The token, with the levers that only a real-shaped one has."""
        token = self.tokens[name]
        if not isinstance(token, RealToken):
            raise ValueError(_NEEDS_REAL)
        return token

    def holders(self, dex: str = "main") -> list[str]:
        """Every account with a position there."""
        return self._real_world().ledger.holders(dex)

    def forced_truth(self, token: str, side: str, move: float, *, horizon: float = 0.25, without: str = "") -> Forced:
        """The USD that a move would force into one side of the full book, and the loss beyond its margin."""
        traded = self.tokens[token]
        mark, sign = traded.price, 1 if side == "bid" else -1  # longs are sold into the bids
        forced = []
        for account in self._real_world().ledger.accounts_in(token):
            for position in account.positions:
                if position.token != token or position.coins * sign < 0:
                    continue
                price = account.liquidation_price(position)
                if price is not None and sign * (mark - price) <= move * mark:
                    forced.append(position)
        if not forced:
            return Forced(0.0, 0.0)

        notional = sum(position.usd for position in forced)
        walk = traded.book.truth(side, traded.book.mid() or mark, notional / mark, horizon, 0.0, without)
        deficit = sum(max(0.0, each.usd * walk.slippage - each.maintenance) for each in forced)
        return Forced(notional, deficit)

    def _chosen(self, names: Iterable[str] | None, dex: str | None) -> list[RealToken]:
        if dex is not None and dex not in self.universes:
            raise ValueError(f"there is no dex {dex!r}")
        named = map(self.real_token, self.tokens if names is None else names)
        return [token for token in named if dex in (None, token.dex)]

    def _real_world(self) -> RealWorld:
        if not isinstance(self._world, RealWorld):
            raise ValueError(_NEEDS_REAL)
        return self._world

    def _open_dex(self, dex: str, size: int) -> None:
        prefix = "" if dex == "main" else f"{dex}:"
        for place, token in enumerate(self._world.populate(prefix, size)):
            self._add(token)
            if place % 6 == 2:  # delisted tokens keep their places in the universe
                self.universes[dex].append(prefix + self._world.names.pop())

    def _add(self, token: SimToken) -> SimToken:
        self.tokens[token.name] = token
        universe = self.universes.setdefault(token.dex, [])
        if token.name not in universe:
            universe.append(token.name)
        return token


def _check_factor(factor: float) -> None:
    if not 0 <= factor < math.inf:
        raise ValueError(f"factor must be 0 or more, not {factor}")
