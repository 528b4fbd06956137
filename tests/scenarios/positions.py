"""Answers the daemon's own requests for positions and backstops, as text but without sockets."""

from collections import deque
from unittest.mock import patch

import msgspec

from sar_monitor.hyperliquid.accounts import backstop
from sar_monitor.hyperliquid.collect import sampling, tracking
from sar_monitor.hyperliquid.collect.polling import Turns
from sar_monitor.market import state
from sar_monitor.simulator import info

POLL_EVERY = 0.5  # seconds, over all dexes: about the daemon's rate
SEED_EVERY = 86_400.0


class PositionPoller:
    def __init__(self, market, ingest, dexes, start):
        self._market, self._ingest, self._dexes = market, ingest, dexes
        self._poll_times = deque([start], maxlen=round(state.POSITIONS_EXPIRE_AFTER / POLL_EVERY))
        self._seeded_at = None
        self._backstops_due = start
        self._turns = Turns()

    def stretched_expiry(self, now):
        """Within this, however slowly we poll, a position lasts for as many polls as it does in the daemon."""
        return patch.object(
            state, "POSITIONS_EXPIRE_AFTER", max(state.POSITIONS_EXPIRE_AFTER, now - self._poll_times[0])
        )

    def ask_for_backstops(self, now):
        """If they are due. A takeover comes just after a step of a minute, and so just after a poll: the worst time."""
        if now < self._backstops_due:
            return
        self._backstops_due = now + sampling.backstops_every(len(self._dexes))
        for dex in self._dexes:
            for request in backstop.requests(dex, list(self._market.universes)):
                self._answer(request, now)

    def poll(self, count, now):
        if self._seeded_at is None or now - self._seeded_at >= SEED_EVERY:
            self._seed(now)
        self._poll_times.extend([now] * count)
        for _ in range(count):
            request = tracking.next_request(self._ingest.traders, self._turns, now)
            if request is None:
                return
            self._answer(request, now)

    def _seed(self, now):
        self._seeded_at = now
        rows = info.leaderboard(self._market)["leaderboardRows"]
        equities = {row["ethAddress"]: float(row["accountValue"]) for row in rows}
        for dex in self._dexes:
            self._ingest.traders[dex].seed(equities)

    def _answer(self, request, now):
        if request["type"] == "spotClearinghouseState":
            reply = info.spot_state(self._market, request["user"])
        else:
            reply = info.account_state(self._market, request.get("dex") or "main", request["user"], now)
        self._ingest.take(request, msgspec.json.encode(reply), now)
