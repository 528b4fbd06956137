"""Each account's net flow since it was last polled. Trades name both sides, so they say for free whom to ask."""

from collections.abc import Mapping
from heapq import nlargest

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

    def _keep_the_larger_half(self, depth: Mapping[str, float]) -> None:
        kept = nlargest(
            MAX_ACCOUNTS // 2, self.by_account, key=lambda each: against_depth(self.by_account[each], depth)
        )
        self.by_account = {account: self.by_account[account] for account in kept}
        self.urgent = {account: share for account, share in self.urgent.items() if account in self.by_account}


def against_depth(flow: Flow, depth: Mapping[str, float]) -> float:
    """The most that it is of any one token's depth."""
    return max([abs(coins) / depth[coin] for coin, coins in flow.items() if coin in depth], default=0.0)


def in_usd(flow: Flow, mark: Mapping[str, float]) -> float:
    return sum([abs(coins) * mark.get(coin, 0.0) for coin, coins in flow.items()])
