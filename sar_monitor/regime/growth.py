"""How far each token's open interest has grown within a window."""

import math

import numpy as np

from sar_monitor.facts import Growth, Method, Sample, Setting, figures
from sar_monitor.regime.window import TokenWindow, step_for, until_changed
from sar_monitor.risk.arrays import Floats, floats

NEW_FOR = 86_400.0
LONGEST_GAP = 86_400.0  # across which growth still counts


class GrowthHistory:
    def __init__(self, window: float, method: Method) -> None:
        self._coins = TokenWindow(window, step_for(window))
        self._usd = TokenWindow(window, step_for(window))
        self._method = method
        self._last_reading: Sample | None = None
        self._listed_at: dict[str, float] = {}  # minus infinity for a token that was there when we first looked
        self._last_listed: Sample | None = None
        self._last_listings = np.empty(0)  # when each of its tokens was listed

    def take(self, sample: Sample) -> None:
        self._note_listings(sample)
        is_due = self._coins.is_due(sample.time) and sample.method.fits(self._method, Setting.COINS)
        if is_due and not np.isnan(figures.COINS.of(sample)).all():
            self._bridge_gap(sample.time)
            self._add(sample, sample.time)
            self._last_reading = sample
        self._follow(sample.tokens, sample.time)

    def observe(self, sample: Sample) -> Growth:
        self.take(sample)
        least_coins, their_usd = _at_lowest(self._coins, self._usd)
        coins, usd = figures.COINS.of(sample), figures.OPEN_INTEREST.of(sample)
        is_lowest_now = ~(least_coins < coins)  # so the answer is unknown where the present is
        return Growth(
            from_coins=np.where(is_lowest_now, coins, least_coins),
            from_usd=np.where(is_lowest_now, usd, their_usd),
            newly_listed=sample.time - self._listings_of(sample.tokens) < NEW_FOR,
            memory=sample.time - self._coins.times.item(0) if self._coins.times.size else 0.0,
        )

    def _listings_of(self, tokens: tuple[str, ...]) -> Floats:
        if self._last_listed and self._last_listed.tokens == tokens:
            return self._last_listings
        return floats([self._listed_at.get(token, -math.inf) for token in tokens])

    def _bridge_gap(self, now: float) -> None:
        """What grew during a gap may have grown at its very end, so the last reading counts as just made."""
        last = self._last_reading
        if last and self._coins.span / 2 < now - last.time <= LONGEST_GAP:
            self._add(last, now - self._coins.step)

    def _add(self, sample: Sample, time: float) -> None:
        self._follow(sample.tokens, time)
        self._coins.add(time, figures.COINS.of(sample))
        self._usd.add(time, figures.OPEN_INTEREST.of(sample))

    def _follow(self, tokens: tuple[str, ...], now: float) -> None:
        self._coins.follow(tokens, now)
        self._usd.follow(tokens, now)

    def _note_listings(self, sample: Sample) -> None:
        """The exchange does not say when a token was listed, so it is new only if we saw it, or its dex, appear."""
        if math.isnan(figures.PRICED.of(sample)):
            return
        last, self._last_listed = self._last_listed, sample
        if last is not None and last.tokens == sample.tokens:
            return
        same_watchlist = last is not None and last.method.sar == sample.method.sar
        age = figures.AGE.of(sample)
        launched = -math.inf if math.isnan(age) else sample.time - age
        for token in sample.tokens:
            self._listed_at.setdefault(token, sample.time if same_watchlist else launched)
        self._last_listings = floats([self._listed_at[token] for token in sample.tokens])


@until_changed
def _at_lowest(coins: TokenWindow, usd: TokenWindow) -> tuple[Floats, Floats]:
    """Each token's fewest coins, and what they were worth then. NaN for a token that was never known."""
    if not coins.times.size:
        return np.full(len(coins.tokens), np.nan), np.full(len(coins.tokens), np.nan)
    lowest = np.fmin(coins.rows, np.inf).argmin(axis=0), np.arange(len(coins.tokens))
    return coins.rows[lowest], usd.rows[lowest]
