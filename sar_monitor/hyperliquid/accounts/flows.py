"""Each account's net flow since it was last polled. Trades name both sides, so they say for free whom to ask."""

import math
from collections.abc import Mapping

MAX_ACCOUNTS = 20_000
URGENT = 0.05  # of a token's depth

Flow = dict[str, float]  # coins bought less coins sold, by token


class Flows:
    def __init__(self) -> None:
        self.by_account: dict[str, Flow] = {}
        self.urgent: dict[str, float] = {}  # accounts whose flow is large against a book, and how large

    def add(self, account: str, coin: str, coins: float, depth: Mapping[str, float]) -> None:
        flow = self.by_account.get(account)
        if flow is None:
            if len(self.by_account) >= MAX_ACCOUNTS:
                self._keep_the_larger_half(depth)
            flow = self.by_account[account] = {}
        net = flow[coin] = flow.get(coin, 0.0) + coins
        if coin in depth and abs(net) >= URGENT * depth[coin]:
            self.urgent[account] = max(self.urgent.get(account, 0.0), abs(net) / depth[coin])

    def forget(self, account: str) -> None:
        self.by_account.pop(account, None)
        self.urgent.pop(account, None)

    def worths(self, depth: Mapping[str, float], per_coin: Mapping[str, float]) -> dict[str, float]:
        """For each account, the most that its flow is of any one token's depth, or its total value if that is more.

        `per_coin` is the value of one coin of each token.
        """
        worths = {}
        for account, flow in self.by_account.items():
            most = total = 0.0
            for coin, net in flow.items():
                coins = abs(net)
                total += coins * per_coin.get(coin, 0.0)
                share = coins / depth.get(coin, math.inf)
                if share > most:
                    most = share
            worths[account] = most if most > total else total
        return worths

    def _keep_the_larger_half(self, depth: Mapping[str, float]) -> None:
        kept = largest(self.worths(depth, per_coin={}), MAX_ACCOUNTS // 2)
        self.by_account = {account: self.by_account[account] for account in kept}
        self.urgent = {account: share for account, share in self.urgent.items() if account in self.by_account}


def largest(sizes: Mapping[str, float], count: int) -> list[str]:
    """The accounts with the largest sizes, in order. With so many wanted, sorting is quicker than a heap."""
    return sorted(sizes, key=sizes.__getitem__, reverse=True)[:count]
