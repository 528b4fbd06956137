"""Polling accounts at an even pace, and sharing those polls among the dexes."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping

from sar_monitor.clock import Clock

HEAD_START = 3.0  # an order or a position can only be weighed once there are books

Request = dict[str, str]
Fetch = Callable[[Request], Awaitable[bool]]


class Turns:
    """Gives polls to the dexes, which may come and go, in proportion to their claims."""

    def __init__(self) -> None:
        self._owed: dict[str, float] = {}  # turns

    def next_request(self, claims: Mapping[str, float], request_of: Callable[[str], Request | None]) -> Request | None:
        """The request of the dex that is owed most. A dex with nobody to poll gives up its turn."""
        total = sum(claims.values())
        self._owed = {dex: self._owed.get(dex, 0) + claim / total for dex, claim in claims.items()}
        for dex in sorted(self._owed, key=self._owed.__getitem__, reverse=True):
            request = request_of(dex)
            if request:
                self._owed[dex] = max(self._owed[dex] - 1, -1)
                return request
            self._owed[dex] = 0
        return None


async def keep_polling(
    next_request: Callable[[Turns, float], Request | None], every: Callable[[], float], clock: Clock, fetch: Fetch
) -> None:
    """One poll `every()` so many seconds. `next_request` is given the turns so far, and the time."""
    await asyncio.sleep(HEAD_START)
    turns = Turns()
    while True:
        started = clock.now()
        request = next_request(turns, started)
        if request:
            await fetch(request)
        await asyncio.sleep(started + every() - clock.now())
