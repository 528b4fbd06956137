"""The `info` endpoint, within the weight budget."""

import asyncio
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp

from sar_monitor import __version__
from sar_monitor.clock import Clock
from sar_monitor.hyperliquid.collect.limits import Backoff, Budget
from sar_monitor.hyperliquid.health import Health

TIMEOUT = 8.0
MAX_REPLY = 16 * 2**20  # the largest real one, an account with 5,000 orders, is under 1 MB
OUTCOMES = ("ok", "rate_limited", "failed")

_LIGHT = {"l2Book", "clearinghouseState"}


def weight(kind: str) -> int:
    return 2 if kind in _LIGHT else 20


def open_session(url: str) -> aiohttp.ClientSession:
    """The proxy is looked up once. `trust_env` would do it on a thread for each request."""
    address = urlsplit(url)
    proxy = None if proxy_bypass(address.hostname or "") else getproxies().get(address.scheme)
    headers = {"User-Agent": f"sar-monitor/{__version__}"}
    return aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=TIMEOUT), headers=headers, proxy=proxy)


class InfoClient:
    def __init__(self, http: aiohttp.ClientSession, url: str, clock: Clock, budget: Budget, health: Health) -> None:
        self._http, self._url, self._clock, self._budget, self._health = http, url, clock, budget, health
        self._paused_until = 0.0
        self._backoff = Backoff(2.0, 20.0)

    async def ask(self, request: dict[str, str], *, leaving: int = 0) -> bytes | None:
        """The body of a 200 reply. Anything else is counted and logged, and gives None."""
        kind = request["type"]
        await asyncio.sleep(self._paused_until - self._clock.now())
        await self._budget.spend(weight(kind), leaving=leaving)
        try:
            status, body = await self._post(request)
            error = f"HTTP {status}"
        except (aiohttp.ClientError, OSError, ValueError) as failure:
            status, body, error = 0, b"", type(failure).__name__
        outcome = {200: "ok", 429: "rate_limited"}.get(status, "failed")
        self._health.requests.update({(kind, each): int(each == outcome) for each in OUTCOMES})
        if status == 200:
            self._backoff.reset()
            return body
        now = self._clock.now()
        if status == 429:  # the limit is the address's, so every kind of request waits
            self._paused_until = now + self._backoff.take()
        dex = request.get("dex")
        self._health.log.warning((kind, dex), now, "request failed", type=kind, dex=dex, error=error)
        return None

    async def _post(self, request: dict[str, str]) -> tuple[int, bytes]:
        async with self._http.post(self._url, json=request, allow_redirects=False) as reply:
            body = bytearray()
            async for chunk in reply.content.iter_any():
                body += chunk
                if len(body) > MAX_REPLY:
                    raise aiohttp.ClientPayloadError("too large")
            return reply.status, bytes(body)
