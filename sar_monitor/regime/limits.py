"""What limits each token of a dex can carry, beside those that it has."""

from dataclasses import dataclass

import numpy as np

from sar_monitor.config import RiskSettings
from sar_monitor.evaluation.report import few_providers
from sar_monitor.facts import Sample, figures
from sar_monitor.regime.advice import ThinSide, leverage_covering, maintenance_margin
from sar_monitor.regime.for_show import MIN_TAIL_SAMPLES, PERSISTENT
from sar_monitor.regime.thin import ThinBooks
from sar_monitor.regime.window import TokenWindow
from sar_monitor.risk.arrays import SIDES, Bools, Floats, divide, floats

_SIDES_COUNTED = {"reported": 1.0, "one_sided": 0.5}  # as a share of the exchange's open interest


@dataclass(frozen=True)
class Limits:
    """Arrays have an entry a token, and NaN means unknown.

    Open interest is in USD and counts longs plus shorts, as the exchange and its caps do, whatever the settings.
    """

    tokens: tuple[str, ...]
    open_interest: Floats
    cap: Floats
    max_leverage: Floats
    advised_open_interest: Floats
    advised_leverage: Floats
    asks_are_thinner: Bools  # so that they, and not the bids, set the advised open interest
    thin_slippage: Floats  # of today's stress order, on the worse side
    tail_time: Floats
    few_providers: Floats  # 1 or 0
    history: Floats  # seconds
    is_provisional: Bools

    @property
    def over_advice(self) -> Floats:
        """Open interest as a multiple of what is advised."""
        on_an_empty_book = (self.advised_open_interest == 0) & (self.open_interest > 0)
        return np.where(on_an_empty_book, np.inf, divide(self.open_interest, self.advised_open_interest))

    @property
    def is_often_in_tail(self) -> Bools:
        return self.tail_time >= PERSISTENT


def limits_of(sample: Sample, thin: ThinBooks, in_tail: TokenWindow, settings: RiskSettings) -> Limits:
    """The sample gives what the exchange has now. None of its books has a bearing on the advice."""
    bids, asks = (ThinSide.of(side, thin.bands, thin.depths[side], settings.horizon) for side in SIDES)
    liquidated = _betas(sample.tokens, settings) * _SIDES_COUNTED[settings.open_interest]
    open_interest = figures.OPEN_INTEREST.of(sample) / _SIDES_COUNTED[sample.method.coins or settings.open_interest]

    # Larger positions fall in tiers with more margin, but the stress order may be made of small ones.
    max_leverage = figures.MAX_LEVERAGE.of(sample)
    margin = maintenance_margin(max_leverage)
    into_bids, into_asks = bids.largest_order(margin), asks.largest_order(margin)

    stress_order = liquidated * open_interest
    slippage = np.maximum(bids.slippage(stress_order), asks.slippage(stress_order))

    return Limits(
        tokens=sample.tokens,
        open_interest=open_interest,
        cap=figures.OPEN_INTEREST_CAP.of(sample),
        max_leverage=max_leverage,
        advised_open_interest=np.minimum(into_bids, into_asks) / liquidated,
        advised_leverage=leverage_covering(slippage),
        asks_are_thinner=into_asks < into_bids,
        thin_slippage=slippage,
        tail_time=_tail_time(sample.tokens, in_tail),
        few_providers=few_providers(figures.HHI_RANGE.least.of(sample), figures.HHI_RANGE.most.of(sample)),
        history=thin.history,
        is_provisional=thin.is_provisional,
    )


def _betas(tokens: tuple[str, ...], settings: RiskSettings) -> Floats:
    own = {name: each.beta for name, each in settings.tokens.items()}
    return floats([own.get(token) or settings.beta for token in tokens])


def _tail_time(tokens: tuple[str, ...], in_tail: TokenWindow) -> Floats:
    shares = dict(zip(in_tail.tokens, in_tail.means(MIN_TAIL_SAMPLES).tolist(), strict=True))
    return floats([shares.get(token, np.nan) for token in tokens])
