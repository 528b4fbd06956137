"""The `info` endpoint, within the weight budget."""

import asyncio
from dataclasses import dataclass

import aiohttp

from sar_monitor import __version__
from sar_monitor.clock import Clock
from sar_monitor.hyperliquid.collect.limits import Backoff, Budget
from sar_monitor.hyperliquid.health import Health
from sar_monitor.proxies import Proxy, describe_request_failure, naming, proxy_for

TIMEOUT = 8.0
MAX_REPLY = 16 * 2**20  # the largest real one, an account with 5,000 orders, is under 1 MB
OUTCOMES = ("ok", "rate_limited", "failed")

_LIGHT = {"l2Book", "clearinghouseState", "spotClearinghouseState", "exchangeStatus"}


def weight(kind: str) -> int:
    return 2 if kind in _LIGHT else 20


@dataclass(frozen=True)
class Reply:
    status: int  # 0 when none came
    body: bytes
    error: str  # empty for a 200, and safe to show


def open_session() -> aiohttp.ClientSession:
    headers = {"User-Agent": f"sar-monitor/{__version__}"}
    return aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=TIMEOUT), headers=headers)


class InfoClient:
    def __init__(self, http: aiohttp.ClientSession, url: str, clock: Clock, budget: Budget, health: Health) -> None:
        self._http, self._url, self._clock, self._budget, self._health = http, url, clock, budget, health
        self._paused_until = 0.0
        self._backoff = Backoff(2.0, 20.0)

    async def ask(self, request: dict[str, str], *, leaving: int = 0) -> bytes | None:
        """The body of a 200 reply. Anything else is counted and logged, and gives None."""
        reply = await self.send(request, leaving=leaving)
        if not reply.error:
            return reply.body
        kind, dex = request["type"], request.get("dex")
        now = self._clock.now()
        self._health.failed(kind, reply.error, now)
        self._health.log.warning((kind, dex), now, "request failed", type=kind, dex=dex, error=reply.error)
        return None

    async def send(self, request: dict[str, str], *, leaving: int = 0) -> Reply:
        """Wait for the budget, make the request and count how it went."""
        kind = request["type"]
        await asyncio.sleep(self._paused_until - self._clock.now())
        await self._budget.spend(weight(kind), leaving=leaving)
        reply = await self._try(request)
        outcome = {200: "ok", 429: "rate_limited"}.get(reply.status, "failed")
        self._health.requests.update({(kind, each): int(each == outcome) for each in OUTCOMES})
        if reply.status == 200:
            self._backoff.reset()
        elif reply.status == 429:  # the limit is the address's, so every kind of request waits
            self._paused_until = self._clock.now() + self._backoff.take()
        return reply

    async def _try(self, request: dict[str, str]) -> Reply:
        proxy = None
        try:
            proxy = proxy_for(self._url)
            status, body = await self._post(request, proxy)
        except (aiohttp.ClientError, OSError, ValueError) as failure:
            return Reply(0, b"", naming(proxy, describe_request_failure(failure)))
        return Reply(status, body, "" if status == 200 else naming(proxy, f"HTTP {status}"))

    async def _post(self, request: dict[str, str], proxy: Proxy | None) -> tuple[int, bytes]:
        through = proxy.url if proxy else None
        async with self._http.post(self._url, json=request, proxy=through, allow_redirects=False) as reply:
            body = bytearray()
            async for chunk in reply.content.iter_any():
                body += chunk
                if len(body) > MAX_REPLY:
                    raise aiohttp.ClientPayloadError("too large")
            return reply.status, bytes(body)
