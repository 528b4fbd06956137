"""What the market did while an alert was loud, so that its ending can say whether the risk passed or struck."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from sar_monitor.alerts.incident import Outcome, Worst
from sar_monitor.facts import Facts, figures
from sar_monitor.risk.arrays import Floats
from sar_monitor.text import duration, usd

# Liquidations are not published. They show as open interest that falls quickly while the price moves.
QUICKLY, CLOSED, MOVED = 900.0, 0.05, 0.02
MARK_EVERY = 60.0
REAL_DOLLARS = 1e6  # closed, or taken over by the backstop
LARGE_SHARE = 0.05  # of open interest: a takeover of this much counts, however few its dollars
ENOUGH = 0.8  # of open interest must be known, to speak of the market
GAP = 300.0  # without data for longer, anything may have happened


class Start(NamedTuple):
    """One token, when it was first seen."""

    mid: float
    coins: float


class Mark(NamedTuple):
    """The price and the open interest in coins, as multiples of those at the start."""

    time: float
    price: float
    coins: float


class Meanwhile(Struct):
    """Of one token, or of all a dex's, weighted by open interest. It is saved, so unknown is None and never NaN."""

    seen_at: float  # system time
    unseen: float = 0.0  # seconds
    starts: dict[str, Start] = field(default_factory=dict)
    backstop_held: dict[str, float] = field(default_factory=dict)  # coins, when first seen
    marks: list[Mark] = field(default_factory=list)  # of the last few minutes
    latest: Mark | None = None
    furthest_price: float = 1.0
    liquidated: float = 0.0  # USD, in the largest quick fall, at the prices of the start
    taken_over: float | None = None  # USD, at the price when it was most
    worst: Worst | None = None  # under any earlier severity

    def see(self, facts: Facts, token: str, wall: float, elapsed: float) -> None:
        """Take in one evaluation. Without a token, it is of the market."""
        if token and token not in facts.places:
            return
        tokens = [token] if token else list(self.starts or facts.sample.tokens)
        tokens = [each for each in tokens if each in facts.places]
        rows = [facts.places[each] for each in tokens]
        mid, coins = facts.column(figures.MID)[rows], facts.column(figures.COINS)[rows]
        self._see_backstop(tokens, facts.column(figures.BACKSTOP_POSITION)[rows] / mid, mid)

        known = np.flatnonzero((mid > 0) & (coins >= 0)).tolist()
        now = {tokens[each]: Start(float(mid[each]), float(coins[each])) for each in known}
        if not self.starts and len(now) >= ENOUGH * len(tokens):
            self.starts = {name: each for name, each in now.items() if each.coins > 0}
        if mark := self._mark(now, wall):
            gap, self.seen_at = wall - self.seen_at, wall
            self.unseen += gap if gap > max(GAP, 2 * elapsed) else 0.0
            self._take(mark)

    @property
    def _open_interest(self) -> float:
        return sum(each.mid * each.coins for each in self.starts.values())

    def _mark(self, now: dict[str, Start], wall: float) -> Mark | None:
        pairs = [(start, now[token]) for token, start in self.starts.items() if token in now]
        before = sum(start.mid * start.coins for start, _ in pairs)
        if not before or before < ENOUGH * self._open_interest:
            return None
        price = sum(each.mid * start.coins for start, each in pairs) / before
        coins = sum(start.mid * each.coins for start, each in pairs) / before
        return Mark(wall, price, coins)

    def _take(self, mark: Mark) -> None:
        # After a gap, the last mark before it is all that there is to compare with.
        self.marks = [each for each in self.marks if mark.time - each.time <= QUICKLY] or self.marks[-1:]
        for earlier in self.marks:
            closed = earlier.coins - mark.coins
            if closed >= CLOSED * earlier.coins and abs(mark.price / earlier.price - 1) >= MOVED:
                self.liquidated = max(self.liquidated, closed * self._open_interest)
        if not self.marks or mark.time - self.marks[-1].time >= MARK_EVERY:
            self.marks.append(mark)
        self.latest = mark
        self.furthest_price = max(self.furthest_price, mark.price, key=lambda price: abs(price - 1))

    def _see_backstop(self, tokens: list[str], held: Floats, mid: Floats) -> None:
        """In coins, so that a move in price does not make an old position look new."""
        known = np.flatnonzero(np.isfinite(held)).tolist()
        if not known:
            return
        before = np.array([self.backstop_held.setdefault(tokens[each], float(held[each])) for each in known])
        kept = np.maximum(before * np.sign(held[known]), 0)
        added = np.maximum(np.abs(held[known]) - kept, 0) @ mid[known]
        self.taken_over = max(self.taken_over or 0.0, float(added))

    @property
    def outcome(self) -> Outcome:
        large = min(REAL_DOLLARS, LARGE_SHARE * self._open_interest or math.inf)
        if self.liquidated >= REAL_DOLLARS or (self.taken_over or 0.0) >= large:
            return "struck"
        return "unknown" if self.latest is None or self.unseen else "passed"

    def in_words(self, token: str) -> str:
        """Sentences, without the last full stop."""
        sentences = [self._of_market(token)]
        if self.liquidated >= REAL_DOLLARS:
            sentences.append(f"{usd(self.liquidated)} of it closed as the price moved, which looks like liquidations")
        if self.taken_over is None:
            sentences.append("What the backstop took over is unknown")
        else:
            sentences.append(f"The backstop took over {usd(self.taken_over) if self.taken_over >= 1 else 'nothing'}")
        if self.latest and self.unseen:
            sentences.append(f"There was no data for {duration(self.unseen)} of that time")
        return ". ".join(sentences)

    def _of_market(self, token: str) -> str:
        if self.latest is None:
            return "What the price and open interest did meanwhile is unknown"
        price, furthest = _change(self.latest.price), _change(self.furthest_price)
        at_worst = "" if furthest == price else f" (at its furthest, it {furthest})"
        subject = "the price" if token else "the market's price"
        coins = _change(self.latest.coins)
        return f"While this alert fired, {subject} {price}{at_worst}, and open interest in coins {coins}"


def _change(multiple: float) -> str:
    if abs(multiple - 1) < 0.0005:
        return "held"
    return f"{'rose' if multiple > 1 else 'fell'} {abs(multiple - 1):.1%}"
