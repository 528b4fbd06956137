"""How far each token's open interest has grown within a window."""

import math

import numpy as np

from sar_monitor.facts import Growth, Method, Sample
from sar_monitor.regime.window import TokenWindow, step_for, until_changed
from sar_monitor.risk.arrays import Floats, floats

NEW_FOR = 86_400.0


class GrowthHistory:
    def __init__(self, window: float, method: Method) -> None:
        self._coins, self._method = TokenWindow(window, step_for(window)), method
        self._listed_at: dict[str, float] = {}  # minus infinity for a token that was there when we first looked
        self._last: Sample | None = None  # the last that had a token list

    def take(self, sample: Sample) -> None:
        self._note_listings(sample)
        self._coins.follow(sample.tokens, sample.time)
        if self._coins.is_due(sample.time) and sample.method.fits(self._method, "coins"):
            coins = sample.coins
            if not np.isnan(coins).all():
                self._coins.add(sample.time, coins)

    def observe(self, sample: Sample) -> Growth:
        self.take(sample)
        coins = sample.coins
        listed_at = floats([self._listed_at.get(token, -math.inf) for token in sample.tokens])
        return Growth(
            low=np.minimum(_lowest(self._coins), coins),  # unknown where the present is
            now=coins,
            newly_listed=sample.time - listed_at < NEW_FOR,
            memory=sample.time - self._coins.times.item(0) if self._coins.times.size else 0.0,
        )

    def _note_listings(self, sample: Sample) -> None:
        """The exchange does not say when a token was listed, so it is new only if we saw it, or its dex, appear."""
        if "priced" not in sample.figures:
            return
        last, self._last = self._last, sample
        if last is not None and last.tokens == sample.tokens:
            return
        same_watchlist = last is not None and last.method.sar == sample.method.sar
        launched = sample.time - sample.figures.get("age", math.inf)
        for token in sample.tokens:
            self._listed_at.setdefault(token, sample.time if same_watchlist else launched)


@until_changed
def _lowest(window: TokenWindow) -> Floats:
    """Infinite for a token that was never known."""
    return floats(np.fmin.reduce(window.rows, axis=0, initial=np.inf))
