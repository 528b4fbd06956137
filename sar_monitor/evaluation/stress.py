"""Each token's stress order: how much would be liquidated, by its open interest and the settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sar_monitor.config import RiskSettings
from sar_monitor.market import Context, Token
from sar_monitor.risk.arrays import Bools, Floats

_NO_CONTEXT = Context(open_interest=np.nan, mark=np.nan, funding=np.nan, received=np.nan)


@dataclass(frozen=True)
class Stress:
    """From the last context of each token, however old. Only those marked `fresh` may be published."""

    fresh: Bools
    mid: Floats  # the book's, or else the mark price
    open_interest: Floats  # USD
    beta: Floats  # the share of it that is liquidated
    cap: Floats  # USD; infinite for none
    funding: Floats  # positive when longs pay, so that they are the crowded side

    @cached_property
    def notional(self) -> Floats:
        """Q = min(beta x open interest, cap), in USD."""
        return np.minimum(self.beta * self.open_interest, self.cap)

    @cached_property
    def fresh_open_interest(self) -> Floats:
        return np.where(self.fresh, self.open_interest, np.nan)

    @cached_property
    def fresh_notional(self) -> Floats:
        return np.where(self.fresh, self.notional, np.nan)

    @property
    def quantity(self) -> Floats:
        """Q in coins."""
        return self.notional / self.mid


def size_stress(
    tokens: Sequence[Token], book_mid: Floats, position_cap: Floats, settings: RiskSettings, fresh_since: float
) -> Stress:
    """`position_cap` is NaN for a token that has none."""
    contexts = [token.context or _NO_CONTEXT for token in tokens]
    mid = np.where(np.isnan(book_mid), [context.mark for context in contexts], book_mid)

    open_interest = np.array([context.open_interest for context in contexts]) * mid
    if settings.open_interest == "one_sided":
        open_interest /= 2

    own_betas = {name: own.beta for name, own in settings.tokens.items()}
    own_caps = {name: own.liquidation_cap for name, own in settings.tokens.items()}
    cap = per_token(tokens, own_caps, settings.liquidation_cap or np.inf)
    return Stress(
        fresh=np.array([context.received for context in contexts]) >= fresh_since,
        mid=mid,
        open_interest=open_interest,
        beta=per_token(tokens, own_betas, settings.beta),
        cap=np.fmin(cap, position_cap),
        funding=np.array([context.funding for context in contexts]),
    )


def per_token(tokens: Sequence[Token], own: dict[str, float | None], default: float) -> Floats:
    """A positive setting that some tokens have their own value for."""
    return np.array([own.get(token.name) or default for token in tokens], dtype=float)
