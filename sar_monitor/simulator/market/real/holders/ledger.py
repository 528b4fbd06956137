"""Every account of a real-shaped market, by its address. The crowd is drawn when someone first needs it."""

import math
import random
from collections import defaultdict
from statistics import NormalDist
from typing import Protocol

import numpy as np

from sar_monitor.simulator.market.margin import Account, Mode, Position
from sar_monitor.simulator.market.real import figures
from sar_monitor.simulator.market.real.drift import Drift
from sar_monitor.simulator.market.real.holders.crowd import Crowd, Held
from sar_monitor.simulator.market.real.holders.guests import Guests

# Owners look at their margin this often, and at once when some price has moved by this much.
REVIEW_EVERY, REVIEW_MOVE = 60.0, 0.005
SIZE_TELLS = 0.7  # assumed: the correlation between the ranks of a fill's size and of its taker's position
IDLE_EQUITY = 500.0  # assumed: the median of those on the leaderboard who hold nothing

# Multiplying by an odd number scatters the accounts' numbers over the addresses, and can be undone.
_ADDRESSES = 2**160
_SCATTER = 0x9E3779B97F4A7C15F39CC0605CEDC8341082276B
_GATHER = pow(_SCATTER, -1, _ADDRESSES)


class Listed(Held, Protocol):
    dex: str
    guests: Guests


class Ledger:
    def __init__(self, seed: int, drift: Drift) -> None:
        self._seed, self._drift = seed, drift
        self._tokens: list[Listed] = []  # delisted ones too
        self._places: dict[str, int] = {}  # of the live ones
        self._crowd: Crowd | None = None
        self._rng = random.Random(f"{seed} ledger")
        self._first_number = self._rng.getrandbits(128)
        self._reviewed_at: float | None = None

    def list_token(self, token: Listed) -> None:
        self.delist(token.name)
        self._places[token.name] = len(self._tokens)
        self._tokens.append(token)
        if self._crowd:
            self._crowd.list_token(token)
            self._reviewed_marks = self._crowd.marks()

    def delist(self, name: str) -> None:
        place = self._places.pop(name, None)
        if self._crowd and place is not None:
            self._crowd.delist(place)

    def split(self, name: str, ratio: float) -> None:
        if self._crowd:
            self._crowd.split(self._places[name], ratio)
            self._reviewed_marks[self._places[name]] /= ratio

    def account(self, address: str) -> Account:
        """An unknown address has nothing."""
        crowd, number = self._reviewed(), self._number(address)
        held = [] if number is None else crowd.positions(crowd.rows_of_account(number))
        return Account(self._mode(number), [position for _, position in held] + self.as_guest(address))

    def accounts_in(self, name: str) -> list[Account]:
        """Everyone who holds this token, with all that they hold."""
        crowd, place = self._reviewed(), self._places[name]
        holds_it = np.zeros(len(crowd.people.mode), bool)
        holds_it[crowd.rows.account[crowd.rows_of_token(place)]] = True
        held: dict[int, list[Position]] = defaultdict(list)
        for number, position in crowd.positions(np.flatnonzero(holds_it[crowd.rows.account])):
            held[number].append(position)

        guests = dict.fromkeys(self._tokens[place].guests.accounts())
        for address in self._guests():
            also = self._number(address)
            if also in held:  # its positions as a guest may share its margin
                del held[also]
                guests[address] = None
        in_crowd = [Account(self._mode(number), positions) for number, positions in held.items()]
        return in_crowd + [self.account(address) for address in guests]

    def holders(self, dex: str) -> list[str]:
        """The crowd, roughly largest first, and then the guests."""
        crowd = self._reviewed()
        on_dex = np.array([token.dex == dex for token in self._tokens])
        is_held_there = on_dex[crowd.rows.token] & (crowd.coins() != 0)
        numbers = np.unique(crowd.rows.account[is_held_there])
        return list(dict.fromkeys([*map(self._address, numbers.tolist()), *self._guests(dex)]))

    def leaderboard(self) -> dict[str, float]:
        """Equity by address, in no order of size. Many who are listed hold nothing now, and no guest is listed."""
        crowd = self._reviewed()
        count, listed = len(crowd.people.mode), np.flatnonzero(crowd.people.listed)
        length = round(figures.LEADERBOARD * count / figures.HOLDERS)
        idle = max(0, length - len(listed))
        rng = np.random.default_rng([self._seed, 3])
        numbers = np.append(listed, count + np.arange(idle))
        equities = np.append(crowd.equities()[listed], IDLE_EQUITY * rng.lognormal(0, 2.5, idle))
        order = rng.permutation(len(numbers))
        return dict(zip(map(self._address, numbers[order].tolist()), equities[order].tolist(), strict=True))

    def take(self, name: str, coins: float, size_score: float) -> str:
        """Someone in the crowd buys `coins`, or sells. `size_score` is the fill's size, as a standard normal score."""
        score = SIZE_TELLS * size_score + math.sqrt(1 - SIZE_TELLS**2) * self._rng.gauss(0, 1)
        return self._trade(self.crowd.taker(self._places[name], NormalDist().cdf(score)), coins)

    def pass_by(self, name: str, coins: float) -> str:
        """Someone in the crowd has a lone order filled."""
        return self._trade(self.crowd.passer_by(self._places[name], self._rng.random()), coins)

    def is_listed(self, token: Listed) -> bool:
        return token.name in self._places and self._tokens[self._places[token.name]] is token

    def holds_more_than(self, address: str, name: str) -> bool:
        """Whether the account has positions in other tokens, or may have."""
        return self._number(address) is not None or any(each.token != name for each in self.as_guest(address))

    def hand_in(self, address: str, name: str) -> float:
        """Take an account's position in a token out of the crowd, and give its coins."""
        number = self._number(address)
        if number is None:
            return 0.0
        rows = self.crowd.rows_of_account(number)
        rows = rows[self.crowd.rows.token[rows] == self._places[name]]
        coins = sum(position.coins for _, position in self.crowd.positions(rows))
        for row in rows.tolist():
            self.crowd.hand_in(row)
        return coins

    @property
    def crowd(self) -> Crowd:
        if self._crowd is None:
            self._crowd = Crowd(self._tokens, np.random.default_rng([self._seed, 2]))
            for place in set(range(len(self._tokens))) - set(self._places.values()):
                self._crowd.delist(place)
            self._reviewed_at, self._reviewed_marks = self._drift.time, self._crowd.marks()
        return self._crowd

    def _reviewed(self) -> Crowd:
        """The crowd, after its owners have looked at their margin if that is due."""
        crowd, now = self.crowd, self._drift.time
        if self._reviewed_at is None:
            self._reviewed_at = now
        seconds = max(0.0, (now or 0.0) - (self._reviewed_at or 0.0))
        marks = crowd.marks()
        largest_move = np.abs(marks / self._reviewed_marks - 1).max()
        if seconds >= REVIEW_EVERY or largest_move >= REVIEW_MOVE:
            crowd.review(seconds)
            self._reviewed_at, self._reviewed_marks = now, marks
        return crowd

    def _trade(self, row: int, coins: float) -> str:
        self.crowd.trade(row, coins)
        return self._address(self.crowd.rows.account.item(row))

    def _live(self) -> list[Listed]:
        return [self._tokens[place] for place in self._places.values()]

    def _guests(self, dex: str | None = None) -> list[str]:
        tokens = [token for token in self._live() if dex in (None, token.dex)]
        return list(dict.fromkeys(address for token in tokens for address in token.guests.accounts()))

    def as_guest(self, address: str) -> list[Position]:
        return [token.guests.position(address, token.price) for token in self._live() if address in token.guests]

    def _mode(self, number: int | None) -> Mode:
        return Mode.STANDARD if number is None else Mode(self.crowd.people.mode.item(number))

    def _address(self, number: int) -> str:
        return f"0x{(self._first_number + number) * _SCATTER % _ADDRESSES:040x}"

    def _number(self, address: str) -> int | None:
        """Its place in the crowd, if it has one."""
        try:
            number = int(address, 16) * _GATHER % _ADDRESSES - self._first_number
        except ValueError:
            return None
        is_in_crowd = 0 <= number < figures.HOLDERS and number < len(self.crowd.people.mode)
        return number if is_in_crowd else None
