"""Which trades are news. Each subscription replays about 30 old ones, which can be years old."""

from sar_monitor.hyperliquid import wire

OLD = 6 * 3_600.0
FUTURE = 60.0  # a time so far ahead is wrong, and would hide every trade after it


class TradeFilter:
    def __init__(self) -> None:
        self.heard_at: dict[str, float] = {}  # when each token's last frame of trades came
        self._latest: dict[str, tuple[int, set[int]]] = {}  # the latest time seen, and the ids at that time

    def is_news(self, trade: wire.Trade, age: float, now: float) -> bool:
        """Trades must come in order of time."""
        self.heard_at[trade.coin] = now
        if not -FUTURE <= age <= OLD:
            return False
        time, ids = self._latest.get(trade.coin, (0, set()))
        if trade.time > time:
            self._latest[trade.coin] = trade.time, {trade.tid}
            return True
        if trade.time < time or trade.tid in ids:
            return False
        ids.add(trade.tid)
        return True
