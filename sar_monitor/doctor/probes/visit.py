"""The order of a probe, and the tokens that it looks at. It holds two sockets and 49 subscriptions at most."""

import asyncio

from sar_monitor.clock import Clock
from sar_monitor.config import ExchangeSettings
from sar_monitor.doctor.evidence import CONTEXTS_WITHIN, TRADES_WITHIN, Evidence, LeaderboardVisit
from sar_monitor.doctor.probes.books import listen_to_books
from sar_monitor.doctor.probes.node import visit_node
from sar_monitor.doctor.probes.reader import Reader
from sar_monitor.doctor.probes.requests import Requests
from sar_monitor.doctor.probes.sockets import listen
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect import leaderboard, rest
from sar_monitor.hyperliquid.ingest import CONTEXTS, TRADES
from sar_monitor.market import Dex, Market
from sar_monitor.proxies import UnusableProxy, proxy_for
from sar_monitor.risk.aggregation import bucket_width

TOKENS = 12
OTHER_DEXES = 6  # that get a token each
FEWEST_TICKS = 500  # in a price, for its buckets to hold several prices on either side of a power of ten


async def probe(settings: ExchangeSettings, clock: Clock) -> Evidence:
    """Try every input that the daemon would read with these settings."""
    reader = Reader(settings, clock)
    found = Evidence(settings, reader.ingest)
    _note_proxies(found)
    await _exchange(reader, found)
    # Last, because so large a download could delay the books and spoil their timings.
    await _leaderboard(found)
    return found


async def _exchange(reader: Reader, found: Evidence) -> None:
    settings = found.settings
    async with rest.open_session() as http:
        requests = Requests(http, reader, found)
        await requests.token_lists()
        await requests.status()
        await requests.vault()
        await requests.backstops()
        found.coins = _choose_coins(found.ingest.market)
        if not found.coins:
            return
        coins = list(found.coins)
        await asyncio.gather(_contexts(reader, found), _books_then_accounts(reader, requests, found))
    if settings.node_url:
        found.node = await visit_node(settings.node_url.get_secret_value(), settings.node_resync, reader, coins)


async def _leaderboard(found: Evidence) -> None:
    url = leaderboard.url_of(found.settings)
    if url is None:
        return
    try:
        found.leaderboard = LeaderboardVisit(len(await leaderboard.read(url)), "")
    except leaderboard.Unreadable as why:
        found.leaderboard = LeaderboardVisit(0, str(why))


def _note_proxies(found: Evidence) -> None:
    settings = found.settings
    urls = {"requests": settings.info_url, "sockets": settings.ws_url}
    if settings.node_url:
        urls["the node"] = settings.node_url.get_secret_value()
    leaderboard_url = leaderboard.url_of(settings)
    if leaderboard_url:
        urls["the leaderboard"] = leaderboard_url
    for use, url in urls.items():
        try:
            proxy = proxy_for(url)
        except UnusableProxy as problem:
            found.proxy_problems.append(str(problem))
            continue
        if proxy:
            found.proxies[use] = str(proxy)


def _choose_coins(market: Market) -> list[str]:
    """An even spread by size of the first busy dex's tokens, each other dex's largest, and two by a power of ten."""
    ranked = [names for names in map(_largest_first, market.values()) if names]
    if not ranked:
        return []
    first, *others = ranked
    leaders = [names[0] for names in others[:OTHER_DEXES]]
    crossing = _nearest_a_power_of_ten(market)
    room = TOKENS - len(leaders) - len(crossing)
    others_of_first = first[:1] + [name for name in first[1:] if name not in crossing]
    stride = max(1, len(others_of_first) // room)
    return list(dict.fromkeys(others_of_first[::stride][:room] + leaders + crossing))


def _nearest_a_power_of_ten(market: Market) -> list[str]:
    """The token nearest under one, and the token nearest over one. Their books show how buckets cross it."""
    leading_digits = {
        name: token.context.mark / bucket_width(token.context.mark, 1)
        for dex in market.values()
        for name, token in dex.tokens.items()
        if token.context and token.context.open_interest and token.context.mark > FEWEST_TICKS * token.tick
    }
    ranked = sorted(leading_digits, key=leading_digits.__getitem__)
    return list(dict.fromkeys(ranked[-1:] + ranked[:1]))


def _largest_first(dex: Dex) -> list[str]:
    """The tokens that have open interest."""
    contexts = {name: token.context for name, token in dex.tokens.items() if token.context}
    usd = {name: context.open_interest * context.mark for name, context in contexts.items()}
    return sorted((name for name in usd if usd[name]), key=usd.__getitem__, reverse=True)


async def _contexts(reader: Reader, found: Evidence) -> None:
    """Listen for two frames of open interest. The first may only answer the subscription."""
    found.contexts = await listen(
        found.settings.ws_url,
        reader,
        CONTEXTS,
        [{"type": "allDexsAssetCtxs"}],
        until=lambda heard: len(heard.contexts()) >= 2,
        within=CONTEXTS_WITHIN,
    )


async def _books_then_accounts(reader: Reader, requests: Requests, found: Evidence) -> None:
    """Books show which coins are safe to subscribe to, and trades which accounts are worth asking about."""
    dexes = list(dict.fromkeys(map(wire.dex_of, found.coins)))
    await listen_to_books(reader, found)
    await requests.impact_prices()
    if not found.settings.sampling.enabled:
        return
    largest = {wire.dex_of(coin): coin for coin in reversed(found.coins)}  # so each dex keeps its first
    if largest:
        found.trades = await listen(
            found.settings.ws_url,
            reader,
            TRADES,
            [{"type": "trades", "coin": coin} for coin in largest.values()],
            until=lambda heard: {trade.coin for trade in heard.trades()} >= set(largest.values()),
            within=TRADES_WITHIN,
        )
    await requests.accounts(dexes)
