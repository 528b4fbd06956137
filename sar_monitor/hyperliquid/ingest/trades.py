"""Which trades are news. Each subscription replays about 30 old ones, which can be years old."""

from typing import NamedTuple

from sar_monitor.hyperliquid import wire

OLD = 6 * 3_600.0
FUTURE = 60.0  # a time so far ahead is wrong, and would hide every trade after it


class _Latest(NamedTuple):
    time: int
    ids: set[int]  # of the trades at that time


class TradeFilter:
    def __init__(self) -> None:
        self.heard_at: dict[str, float] = {}  # when each token's last frame of trades came
        self._latest: dict[str, _Latest] = {}  # by token

    def is_news(self, trade: wire.Trade, age: float, now: float) -> bool:
        """Trades must come in order of time."""
        self.heard_at[trade.coin] = now
        if not -FUTURE <= age <= OLD:
            return False
        latest = self._latest.get(trade.coin)
        if latest is None or trade.time > latest.time:
            self._latest[trade.coin] = _Latest(trade.time, {trade.tid})
            return True
        if trade.time < latest.time or trade.tid in latest.ids:
            return False
        latest.ids.add(trade.tid)
        return True
