"""What each rule about one token should say of the truth. `expect` has the rules about the whole market."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tests.soak.month.incidents import LIMITED_TOKEN, SLIPPAGE_LIMIT
from tests.soak.month.past import DAY, HOUR, SLACK, WEEK, Range

MATTERS, LARGE = 10e6, 100e6  # USD of open interest
LOUD_SURGE = 7e6  # USD of growth
DEPTH_SLACK = 1.3  # one token's book is noisier than a mean over many


class Expected(NamedTuple):
    may: bool = False  # the alert may be true
    must: bool = False  # it is true beyond doubt
    may_page: bool = True  # if it is true, it may be above `info`
    must_page: bool = False  # if it is true, it must be
    may_be_severe: bool = False  # that is critical: a wall, or a large token that has lost nine tenths
    must_be_severe: bool = False
    badness: Range = Range(0, math.inf)  # twice as much is twice as bad


def over(least, most, threshold, **loudness):
    """For a figure that lies between two values."""
    return Expected(may=most * SLACK > threshold, must=least > threshold * SLACK, **loudness)


@dataclass
class Surge:
    low: float  # coins, as is the peak
    peak: float
    grew_until: float
    plain_since: int  # the reading from which it has been a surge beyond doubt
    is_certain: bool = False


class Surges:
    """After its window, a surge stands for up to a week, while most of its growth is still open."""

    def __init__(self, past):
        self.past, self.open = past, {}

    def follow(self, now, place, low, growing):
        """`growing` is what the window alone would lead one to expect."""
        coins, time = self.past.coins[now, place], self.past.time[now]
        if growing.may:
            surge = self.open.setdefault(place, Surge(low, coins, time, now))
            surge.grew_until = time
            if growing.must:
                surge.peak = max(surge.peak, coins)
                surge.is_certain |= self.past.has_lasted(surge.plain_since, now)
            else:
                surge.plain_since = now
        if place not in self.open:
            return growing
        surge = self.open[place]
        still_open, age = (coins - surge.low) / (surge.peak - surge.low), time - surge.grew_until
        surge.is_certain &= still_open > 0.65 and age < WEEK - DAY
        may_stand = still_open > 0.35 and age < WEEK
        if not (may_stand or growing.may):
            del self.open[place]
        return growing._replace(may=growing.may or may_stand, must=growing.must or surge.is_certain)


class TokenRules:
    def __init__(self, past, now, usual, surges):
        self.past, self.now, self.usual, self.surges = past, now, usual, surges
        self.reading = past.readings[now]
        self.age = past.time[now] - past.time[0]
        self.least_coins = np.fmin.reduce(past.coins[past.last(4.5 * HOUR, now)])
        # Of each side's usual depth, as far as both bands show it.
        self.left = Range(
            np.fmax(past.smooth_depth[now] / usual.depth.most, past.smooth_wide[now] / usual.wide.most) / DEPTH_SLACK,
            np.fmax(past.smooth_depth[now] / usual.depth.least, past.smooth_wide[now] / usual.wide.least) * DEPTH_SLACK,
        )

    def expected(self):
        rules = {
            "FewProviders": self.few_providers,
            "DominantProvider": self.dominant_provider,
            "OpenInterestSurge": self.surge,
            "TokenLiquidityDrop": self.drop,
            "TokenSlippageHigh": self.limit,
            "LiquidationExceedsBook": self.liquidation,
            "BackstopExceedsBook": self.backstop,
        }
        listed = [(name, place) for place, name in enumerate(self.past.names) if name in self.reading.tokens]
        return {(rule, name): expect(name, place) for name, place in listed for rule, expect in rules.items()}

    def few_providers(self, name, place):
        """Sampling gives a floor on concentration, so only a plain case in a large token must be found."""
        token, usual = self.reading.tokens[name], self.usual.providers
        is_new = token.open_interest * SLACK > MATTERS and token.bid.providers < 0.7 * usual.most[place]
        is_plain = token.open_interest > MATTERS * SLACK and token.bid.providers < 1.6 and usual.least[place] > 6
        return Expected(may=not token.bid.providers > 3 * SLACK, must=is_plain, may_page=is_new, must_page=is_plain)

    def dominant_provider(self, name, place):
        """A wall is one account with $2M, and three times both the usual book and everyone else's orders."""
        token, usual = self.reading.tokens[name], self.usual
        share, own = token.bid.top_share, token.bid.top_share * token.bid.depth
        rest = token.bid.depth - own
        is_new = token.open_interest * SLACK > MATTERS and share > 1.3 * usual.top_share.least[place]
        is_plain = token.open_interest > MATTERS * SLACK and share > 0.8 and usual.top_share.most[place] < 0.25
        may_be_wall = own * SLACK > max(2e6, 3 * usual.depth.least[0, place], 3 * rest)
        is_wall = own > SLACK * max(2e6, 3 * usual.depth.most[0, place], 3 * rest)
        return Expected(
            may=not share * SLACK < 0.5,
            must=is_plain or is_wall,
            may_page=is_new or may_be_wall,
            must_page=is_plain or is_wall,
            may_be_severe=may_be_wall,
            must_be_severe=is_wall,
        )

    def surge(self, name, place):
        token, low = self.reading.tokens[name], self.least_coins[place]
        depth = Range(*(end[:, place].min() for end in self.usual.wide))
        most = (token.coins - low) * token.price
        if not most * SLACK > max(2e6, 20 * depth.least, 0.5 * low * token.price):
            return self.surges.follow(self.now, place, low, Expected(may_page=False))

        recent = self.past.last(3.5 * HOUR, self.now)
        seen = self.past.coins[recent, place][self.past.is_seen[recent]]
        surely_low = np.sort(seen)[:3].max(initial=0) or token.coins
        is_new_listing = self.past.time[self.now] - self.past.listed_at[place] < DAY + HOUR
        least = 0 if is_new_listing else (token.coins - surely_low) * token.price
        is_plain = least > SLACK * max(2e6, 20 * depth.most, 0.5 * surely_low * token.price)
        rally = self._rally(place, surely_low)
        growing = Expected(
            may=True,
            must=is_plain,
            may_page=most * SLACK > max(LOUD_SURGE, 20 * depth.least * rally.least),
            must_page=is_plain and least > SLACK * max(LOUD_SURGE, 20 * depth.most * rally.most),
            badness=Range(least / depth.most / SLACK, most / depth.least * SLACK),
        )
        return self.surges.follow(self.now, place, low, growing)

    def _rally(self, place, surely_low):
        """How far above its usual the open interest was before the surge. To be loud, the book is that much larger."""
        window = self.past.last(4.5 * HOUR, self.now)
        usd, coins = self.past.open_interest[window, place], self.past.coins[window, place]
        surge = self.surges.open.get(place)  # whose start may have left the window
        least = min(np.nanmin(usd), surge.low * usd[-1] / coins[-1] if surge else math.inf)
        most = usd[coins <= surely_low].max()
        usual = self.usual.open_interest
        return Range(max(1, least / usual.most[place]), max(1, most / usual.least[place]))

    def drop(self, name, place):
        """Under a quarter of its own usual. It is loud with $2M missing, or under a tenth."""
        open_interest = self.reading.tokens[name].open_interest
        least, most = self.left.least[:, place], self.left.most[:, place]
        if not (open_interest * SLACK > MATTERS and least.min() < 0.25):
            return Expected()
        missing = Range(*(end[:, place] - self.past.smooth_wide[self.now, :, place] for end in self.usual.wide))
        return Expected(
            may=True,
            must=open_interest > MATTERS * SLACK and most.min() < 0.25,
            may_page=least.min() < 0.1 or ((least < 0.25) & (missing.most * SLACK > 2e6)).any(),
            must_page=most.min() < 0.1 or ((most < 0.25) & (missing.least > 2e6 * SLACK)).any(),
            may_be_severe=least.min() < 0.1 and open_interest * SLACK > LARGE,
            must_be_severe=most.min() < 0.1 and open_interest > LARGE * SLACK,
            badness=Range(1 / most.min(), 1 / least.min()),
        )

    def limit(self, name, _):
        if name != LIMITED_TOKEN:
            return Expected()
        sides = self.reading.tokens[name].bid, self.reading.tokens[name].ask
        least = max(side.slippage for side in sides)
        most = max(side.slippage * (1 + side.haircut) for side in sides)
        return over(least, most, SLIPPAGE_LIMIT, must_page=True)

    def liquidation(self, name, place):
        """It pages for new positions. Not for a book that has halved, if its usual self could have taken them.

        Every position is measured only while the daemon is about to send something of the token.
        """
        staged = self.reading.tokens[name].staged
        whole = self.reading.forced.get(name, staged)
        least, most = (max(side.deficit for side in forced) for forced in (staged, staged + whole))
        may_page = must_page = False
        for side in range(2):
            depth, usual = self.past.far[self.now, side, place], Range(*(end[side, place] for end in self.usual.far))
            is_the_book = depth * SLACK < usual.least / 2 and whole[side].notional * SLACK < usual.least
            may_be_the_book = depth < SLACK * usual.most / 2 and staged[side].notional < SLACK * usual.most
            may_page |= max(staged[side].deficit, whole[side].deficit) * SLACK > 1e6 and not is_the_book
            must_page |= staged[side].deficit > 1e6 * SLACK and not may_be_the_book
        is_young = self.age < 3 * HOUR  # then any newly opened position pages, and no other
        return over(least, most, 1e6, may_page=may_page or is_young, must_page=must_page and not is_young)

    def backstop(self, name, _):
        """Over $1M, and over the depth within 5% on the side that it must close into."""
        token = self.reading.tokens[name]
        closes_into = token.bid if token.backstop > 0 else token.ask
        size = abs(token.backstop)
        return over(size, size, max(1e6, closes_into.far_depth), must_page=True)
