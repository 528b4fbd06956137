"""Which unknown account to poll next. Trades name far more makers than the budget can poll, most of them one-offs."""

import math
from collections import Counter
from dataclasses import dataclass, field

from sar_monitor.market import Dex

MAX_LEADS = 2_000
REPLAYED = 30  # trades that open a subscription
PROMISING = 0.1  # the score of two fills in a token with most of its band unattributed
FADE = 1_800.0
RESCORE_EVERY = 15.0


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
        self._faded = self._scored = -math.inf

    def __len__(self) -> int:
        return len(self.accounts)

    def fill(self, coin: str, account: str | None, time: float, now: float) -> None:
        """Counting shares of a token's fills, and not dollars, puts a thin token's maker ahead of the crowd in BTC."""
        if now - self._faded > FADE:
            self._fills, self._faded = Counter({each: count // 2 for each, count in self._fills.items()}), now
        self._fills[coin] += 1
        if account:
            lead = self.accounts.setdefault(account, _Lead())
            lead.shares[coin] = lead.shares.get(coin, 0.0) + 1 / max(REPLAYED, self._fills[coin])
            lead.fills, lead.traded = lead.fills + 1, max(lead.traded, time)
            self._score(account, now)
        if len(self.accounts) > MAX_LEADS:
            for each in sorted(self._scores, key=self._scores.__getitem__)[: MAX_LEADS // 2]:
                self.discard(each)

    def insist(self, account: str) -> None:
        self.accounts[account] = _Lead({"": 1.0}, fills=1, bias=1e4)
        self._score(account, 0.0)

    def discard(self, account: str) -> None:
        self.accounts.pop(account, None)
        self._scores.pop(account, None)

    def promising(self) -> bool:
        return max(self._scores.values()) >= PROMISING

    def best(self, now: float) -> str:
        if now - self._scored >= RESCORE_EVERY:
            self._scored, tokens = now, self._dex.tokens.items()
            self._open_share = {name: 1 - sum(sum(h.shares) for h in t.holdings.values()) / 2 for name, t in tokens}
            for each in self.accounts:
                self._score(each, now)
        account = max(self._scores, key=self._scores.__getitem__)
        self.accounts[account].bias /= 10  # so that one whose poll keeps failing does not block the rest
        self._score(account, now)
        return account

    def _score(self, account: str, now: float) -> None:
        """How much unattributed book it might explain. Trading again, and having just traded, count for more."""
        lead, explains = self.accounts[account], 0.0
        for coin, share in lead.shares.items():
            explains += share * max(0.05, self._open_share.get(coin, 1))
        self._scores[account] = explains * lead.bias * min(lead.fills, 3) ** 2 * (5 if now - lead.traded < 10 else 1)
