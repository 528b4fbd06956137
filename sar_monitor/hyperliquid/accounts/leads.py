"""Which unknown account to poll next. Trades name far more makers than the budget can poll, most of them one-offs."""

import math
from collections import Counter
from dataclasses import dataclass, field

from sar_monitor.market import Dex, Token

MAX_LEADS = 2_000
REPLAYED = 30  # trades that open a subscription
PROMISING = 0.1  # the score of two fills in a token with most of its band unattributed
HALVE_FILLS_EVERY = 1_800.0
RESCORE_EVERY = 15.0
LEAST_OPEN_SHARE = 0.05  # even a band that looks fully explained may hide a maker
JUST_TRADED = 10.0  # seconds


@dataclass(slots=True)
class _Lead:
    shares: dict[str, float] = field(default_factory=dict)  # of each token's recent fills
    fills: int = 0
    traded: float = -math.inf
    bias: float = 1.0


class Leads:
    def __init__(self, dex: Dex) -> None:
        self.accounts: dict[str, _Lead] = {}
        self._dex = dex
        self._fills = Counter[str]()  # recent ones, by token
        self._open_share: dict[str, float] = {}  # how much of each token's band is unattributed
        self._scores: dict[str, float] = {}
        self._halved_at = self._scored_at = -math.inf

    def __len__(self) -> int:
        return len(self.accounts)

    def fill(self, coin: str, account: str | None, time: float, now: float) -> None:
        """Counting shares of a token's fills, and not dollars, puts a thin token's maker ahead of the crowd in BTC.

        `account` is None if the maker is known already.
        """
        if now - self._halved_at > HALVE_FILLS_EVERY:
            self._fills = Counter({each: count // 2 for each, count in self._fills.items()})
            self._halved_at = now
        self._fills[coin] += 1
        if not account:
            return

        lead = self.accounts.setdefault(account, _Lead())
        lead.shares[coin] = lead.shares.get(coin, 0.0) + 1 / max(REPLAYED, self._fills[coin])
        lead.fills += 1
        lead.traded = max(lead.traded, time)
        self._score(account, now)
        if len(self.accounts) > MAX_LEADS:
            self._drop_the_worse_half()

    def insist(self, account: str) -> None:
        """Put an account ahead of all that trades have named."""
        self.accounts[account] = _Lead({"": 1.0}, fills=1, bias=1e4)
        self._score(account, 0.0)

    def discard(self, account: str) -> None:
        self.accounts.pop(account, None)
        self._scores.pop(account, None)

    def promising(self) -> bool:
        return max(self._scores.values()) >= PROMISING

    def best(self, now: float) -> str:
        if now - self._scored_at >= RESCORE_EVERY:
            self._rescore(now)
        account = max(self._scores, key=self._scores.__getitem__)
        self.accounts[account].bias /= 10  # so that one whose poll keeps failing does not block the rest
        self._score(account, now)
        return account

    def _drop_the_worse_half(self) -> None:
        worst_first = sorted(self._scores, key=self._scores.__getitem__)
        for account in worst_first[: MAX_LEADS // 2]:
            self.discard(account)

    def _rescore(self, now: float) -> None:
        self._scored_at = now
        self._open_share = {name: _open_share(token) for name, token in self._dex.tokens.items()}
        for account in self.accounts:
            self._score(account, now)

    def _score(self, account: str, now: float) -> None:
        """How much unattributed book it might explain. Trading again, and having just traded, count for more."""
        lead = self.accounts[account]
        explains = 0.0
        for coin, share in lead.shares.items():
            explains += share * self._open_share.get(coin, 1)
        regularity = min(lead.fills, 3) ** 2
        recency = 5 if now - lead.traded < JUST_TRADED else 1
        self._scores[account] = explains * lead.bias * regularity * recency


def _open_share(token: Token) -> float:
    attributed = sum(sum(holding.shares) for holding in token.holdings.values()) / 2
    return max(LEAST_OPEN_SHARE, 1 - attributed)
