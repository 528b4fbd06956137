"""The exchange's leaderboard, which names the whales that sit still.

It is undocumented, large and on another host, so whatever goes wrong with it costs only coverage.
"""

import asyncio
import re
from collections.abc import Mapping
from heapq import nlargest
from urllib.parse import urlsplit

import aiohttp
from msgspec import Raw, Struct

from sar_monitor import __version__
from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts.traders import MAX_SEEDS, Traders
from sar_monitor.hyperliquid.collect.limits import Backoff
from sar_monitor.logs import log
from sar_monitor.proxies import describe_request_failure, naming, proxy_for

OFFICIAL = "https://stats-data.hyperliquid.xyz/Mainnet/leaderboard"
OFFICIAL_INFO_HOST = "api.hyperliquid.xyz"
MAX_BYTES = 80 * 2**20  # it was 39 MB in September 2026
MAX_ROWS = 300_000
TIMEOUT = 180.0
HEAD_START, EVERY = 10.0, 6 * 3_600.0

_ADDRESS = re.compile(r"0x[0-9a-fA-F]{40}")


class _Row(Struct, rename="camel", gc=False):
    eth_address: str = ""
    account_value: Raw = Raw(b"0")  # read row by row, so that a bad one costs only itself


class _Board(Struct, rename="camel"):
    leaderboard_rows: list[_Row]


_BOARD, _USD = wire.decoder(_Board), wire.decoder(wire.Signed)


class Unreadable(Exception):
    """Its text says why, and holds nothing of the URL."""


def url_of(settings: ExchangeSettings) -> str | None:
    """`auto` means the official one, but only for the official exchange: another has other accounts."""
    chosen = settings.sampling.leaderboard
    if not settings.sampling.enabled or chosen is False:
        return None
    if chosen != "auto":
        return chosen
    return OFFICIAL if urlsplit(settings.info_url).hostname == OFFICIAL_INFO_HOST else None


async def follow(url: str, traders: Mapping[str, Traders]) -> None:
    await asyncio.sleep(HEAD_START)
    backoff = Backoff(300.0, EVERY)
    while True:
        try:
            equities = await read(url)
        except Unreadable as why:
            log.warning("the leaderboard could not be read; accounts that do not trade may be missed", error=str(why))
            await asyncio.sleep(backoff.take())
            continue
        log.info("the leaderboard was read", accounts=len(equities))
        # It does not say on which dex an account's positions are.
        total = max(1.0, sum(each.yardsticks.open_interest for each in traders.values()))
        for each in traders.values():
            share = each.yardsticks.open_interest / total or 1 / len(traders)
            each.seed({account: usd * share for account, usd in equities.items()})
        backoff.reset()
        await asyncio.sleep(EVERY)


async def read(url: str) -> dict[str, float]:
    """The largest accounts, with their equity in USD."""
    body = await _download(url)
    if body.count(b"{") > 10 * MAX_ROWS:
        raise Unreadable("too many rows")
    try:
        rows = wire.decode(_BOARD, body).leaderboard_rows
    except wire.Dropped as why:
        raise Unreadable(why.reason) from None
    equities = {row.eth_address.lower(): _equity(row) for row in rows[:MAX_ROWS] if _ADDRESS.fullmatch(row.eth_address)}
    largest = nlargest(MAX_SEEDS, equities, key=equities.__getitem__)
    return {account: equities[account] for account in largest if equities[account] > 0}


def _equity(row: _Row) -> float:
    try:
        return float(wire.decode(_USD, row.account_value))
    except wire.Dropped:
        return 0.0


async def _download(url: str) -> bytearray:
    timeout, headers = aiohttp.ClientTimeout(total=TIMEOUT), {"User-Agent": f"sar-monitor/{__version__}"}
    body, proxy = bytearray(), None
    try:
        proxy = proxy_for(url)
        async with (
            aiohttp.ClientSession(timeout=timeout, headers=headers) as http,
            http.get(url, allow_redirects=False, proxy=proxy.url if proxy else None) as reply,
        ):
            if reply.status != 200:
                raise Unreadable(f"HTTP {reply.status}")
            async for chunk in reply.content.iter_chunked(2**18):
                body += chunk
                if len(body) > MAX_BYTES:
                    raise Unreadable("too large")
    except (aiohttp.ClientError, OSError, ValueError) as failure:
        raise Unreadable(naming(proxy, describe_request_failure(failure))) from None
    return body
