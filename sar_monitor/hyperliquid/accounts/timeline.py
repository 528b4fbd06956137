"""Whether an account's reply settles what has been seen of it. Replies can lag behind trades, and come out of order.

`time` is always the exchange's, in milliseconds. `now` is our own steady time.
"""

from typing import NamedTuple

from sar_monitor.hyperliquid.accounts.flows import Flow

RETRY_WAITS = (2.0, 3.0, 5.0, 10.0, 20.0, 60.0, 300.0)  # seconds, after each late reply in a row
REMEMBERED_FOR = 3_600.0  # a reply, for as long as its positions count
MAX_TRADERS = 6_000
MAX_FILLS = 16  # of one account in one token; the oldest are added together


class Verdict(NamedTuple):
    """What one reply is worth. It settles everything if it is not outdated, and nothing is unsettled."""

    is_outdated: bool  # an earlier reply was newer, so this one must not be used
    unsettled: Flow  # what the account has traded since the newest of its replies
    retry_in: float | None = None  # seconds; None if the usual pace will do
    gave_up: bool = False  # the retries are spent, until a reply catches up


class _Fill(NamedTuple):
    time: int
    coins: float


class _Replies(NamedTuple):
    newest: int
    received: float  # when that one came
    awaited: int  # the time that the next must reach; 0 if the last one settled everything
    retries: int


class Timeline:
    """One dex's. Tell it of every trade and every reply of the accounts that matter."""

    def __init__(self) -> None:
        self._fills: dict[str, dict[str, list[_Fill]]] = {}  # by account, the latest to trade last, and by token
        self._replies: dict[str, _Replies] = {}  # by account, the latest to be answered last

    def shown_until(self, account: str) -> int | None:
        """The time of the account's newest reply."""
        replies = self._replies.get(account)
        return replies.newest if replies else None

    def traded(self, account: str, coin: str, coins: float, time: int) -> None:
        """`coins` is negative for a sale. One token's trades must come in order of time."""
        by_token = self._fills[account] = self._fills.pop(account, {})
        fills = by_token.setdefault(coin, [])
        if fills and fills[-1].time == time:
            coins += fills.pop().coins
        fills.append(_Fill(time, coins))
        if len(fills) > MAX_FILLS:
            fills[:2] = [_Fill(fills[1].time, fills[0].coins + fills[1].coins)]
        if len(self._fills) > MAX_TRADERS:
            self._forget_the_quieter_half()

    def judge(self, account: str, time: int | None, now: float) -> Verdict:
        """Take note of a reply. One without a time is taken to be of the present."""
        self._forget_old_replies(now)
        last = self._replies.pop(account, None)
        if time is None:
            self._fills.pop(account, None)
            return Verdict(is_outdated=False, unsettled={})

        if last is None or now - last.received > REMEMBERED_FOR:
            last = _Replies(time, now, awaited=0, retries=0)
        is_outdated = time < last.newest
        newest, received = (last.newest, last.received) if is_outdated else (time, now)
        later = self._keep_fills_after(account, newest)
        unsettled = {coin: sum(fill.coins for fill in fills) for coin, fills in later.items()}
        awaited = max([newest, *(fills[-1].time for fills in later.values())])

        if time >= awaited:
            self._replies[account] = _Replies(newest, received, awaited=0, retries=0)
            return Verdict(is_outdated, unsettled)
        if 0 < last.awaited <= time and not is_outdated:
            # It has caught up, and traded again. A busy account always has, and must not be chased.
            self._replies[account] = _Replies(newest, received, awaited, retries=0)
            return Verdict(is_outdated, unsettled)
        if last.retries == len(RETRY_WAITS):
            self._replies[account] = last._replace(newest=newest, received=received)
            return Verdict(is_outdated, unsettled, gave_up=True)
        self._replies[account] = _Replies(newest, received, last.awaited or awaited, last.retries + 1)
        return Verdict(is_outdated, unsettled, retry_in=RETRY_WAITS[last.retries])

    def _keep_fills_after(self, account: str, time: int) -> dict[str, list[_Fill]]:
        later = {
            coin: [fill for fill in fills if fill.time > time]
            for coin, fills in self._fills.pop(account, {}).items()
            if fills[-1].time > time
        }
        if later:
            self._fills[account] = later
        return later

    def _forget_the_quieter_half(self) -> None:
        """Those whose replies are late go last."""
        late = {account for account, replies in self._replies.items() if replies.retries}
        for account in sorted(self._fills, key=late.__contains__)[: MAX_TRADERS // 2]:
            del self._fills[account]

    def _forget_old_replies(self, now: float) -> None:
        while self._replies:
            account, oldest = next(iter(self._replies.items()))
            if now - oldest.received <= REMEMBERED_FOR:
                return
            del self._replies[account]
