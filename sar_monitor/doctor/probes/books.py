"""All four layers of a few tokens on one socket, and finding a token that the exchange hangs up on."""

from sar_monitor.clock import at_most
from sar_monitor.doctor.evidence import BOOKS_WITHIN, Evidence, Heard
from sar_monitor.doctor.probes.reader import Reader
from sar_monitor.doctor.probes.sockets import Subscription, is_hang_up, listen, opened, subscribe
from sar_monitor.doctor.pushes import pushes_by_coin
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect.dial import FAILURES
from sar_monitor.hyperliquid.ingest import BOOKS
from sar_monitor.market import Layer

PUSHES = 2
HANGS_UP_WITHIN = 1.5  # of a bad subscription; the slowest seen took 0.8 s
MAX_FATAL_COINS = 3  # each costs three connections, and an address may open 30 a minute


async def listen_to_books(reader: Reader, found: Evidence) -> None:
    """A fatal coin is moved from `coins` to `fatal_coins`, and the rest are tried again without it."""
    url = found.settings.ws_url
    found.books = await _listen(url, reader, found.coins)
    while found.books.hung_up and len(found.fatal_coins) < MAX_FATAL_COINS:
        suspect = await _first_to_drop(url, found.coins)
        if suspect is None or await _first_to_drop(url, [suspect]) is None:
            break
        found.fatal_coins.append(suspect)
        found.coins.remove(suspect)
        if not found.coins:
            break
        found.books = await _listen(url, reader, found.coins)
    found.books_ended = reader.clock.now()


def _layers(coin: str) -> list[Subscription]:
    return [wire.book_subscription(coin, layer.figures) for layer in Layer]


async def _listen(url: str, reader: Reader, coins: list[str]) -> Heard:
    def has_enough(heard: Heard) -> bool:
        pushes = pushes_by_coin(heard)
        return all(sum(push.is_whole for push in pushes.get(coin, ())) >= PUSHES for coin in coins)

    subscriptions = [subscription for coin in coins for subscription in _layers(coin)]
    return await listen(url, reader, BOOKS, subscriptions, until=has_enough, within=BOOKS_WITHIN)


async def _first_to_drop(url: str, coins: list[str]) -> str | None:
    """Subscribe to one coin at a time. A socket that drops before the first shows that no coin is to blame."""
    try:
        async with opened(url) as socket:
            for coin in [None, *coins]:
                await subscribe(socket, _layers(coin) if coin else [])
                await at_most(HANGS_UP_WITHIN, socket.wait_closed())
                if socket.close_code is not None:
                    return coin if is_hang_up(socket.protocol.close_exc) else None
    except FAILURES:
        return None
    return None
