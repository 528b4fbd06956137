"""Which dexes are watched. With `dexes: all`, that is every one with a live market, as they come."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from msgspec import Raw

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts.makers import Makers
from sar_monitor.hyperliquid.accounts.traders import Traders
from sar_monitor.hyperliquid.ingest.listing import Listing
from sar_monitor.market import Dex, Market
from sar_monitor.market.state import Caps
from sar_monitor.market.wallets import Wallets


class Dexes:
    """`market`, `listings`, `makers` and `traders` always have the same keys."""

    def __init__(self, settings: ExchangeSettings, band: float, new_listing: Callable[[Dex], Listing]) -> None:
        self.market: Market = {}
        self.listings: dict[str, Listing] = {}
        self.makers: dict[str, Makers] = {}
        self.traders: dict[str, Traders] = {}
        self.wallets: Wallets = {}
        self.names: list[str] = []  # of all that the exchange has, once it has been asked
        self._settings, self._band, self._new_listing = settings, band, new_listing
        self._passed_over: set[str] = set()  # those whose list had nothing to watch
        self._caps = Caps({})  # of every dex, since a token's name has its dex in it
        self._first_names: list[str] = []  # those that it had when it was first asked
        for name in [wire.MAIN] if settings.every_dex else settings.dexes:
            self._watch(name)

    def set_band(self, band: float) -> None:
        self._band = band
        for makers in self.makers.values():
            makers.set_band(band)

    def expect(self, names: Iterable[str]) -> None:
        """Watch dexes that are known to be live. Until their lists arrive they are blind, and not gone."""
        for name in names if self._settings.every_dex else ():
            if name not in self.market and name not in self._passed_over:
                self._watch(name)

    def seen_in_contexts(self, name: str, contexts: list[Raw]) -> None:
        """Open interest on an unknown dex shows it live, even while its token list cannot be read."""
        if self._settings.every_dex and name not in self._passed_over and any(map(_has_open_interest, contexts)):
            self.expect([name])

    def named(self, dexes: list[wire.PerpDex | None]) -> None:
        """Take in a `perpDexs` reply."""
        self.names = [dex.name if dex else wire.MAIN for dex in dexes]
        self._first_names = self._first_names or self.names
        for name in self.market.keys() - self.names:
            if self._is_on_trial(name):
                self._pass_over(name)

    def capped(self, dexes: list[wire.PerpDex | None], now: float) -> None:
        """Take in the same reply's caps on open interest. A dex whose caps cannot be read has none that are known."""
        usd: dict[str, float] = {}
        for dex in filter(None, dexes):
            with suppress(wire.Dropped):
                caps = wire.decode(wire.CAPS, dex.caps) or []
                usd |= {token: cap for token, cap in caps if wire.dex_of(token) == dex.name}
        self._caps = Caps(usd, now)
        for watched in self.market.values():
            watched.caps = self._caps

    def listed(self, name: str, body: bytes, now: float) -> Listing | None:
        """Take in a `metaAndAssetCtxs` reply. Gives the dex's listing, if that dex is watched."""
        if name not in self.market and not self._settings.every_dex:
            return None
        on_trial = self._is_on_trial(name)
        listing = self.listings.get(name) or self._new_listing(Dex(name))
        listing.named(body, now, may_be_empty=on_trial)
        if on_trial and not listing.dex.tokens:
            self._pass_over(name)
            return None
        if on_trial and self._was_seen_without_markets(name):
            listing.dex.launched_at = now
        if name not in self.market:
            self._watch(name, listing)
        return listing

    def _was_seen_without_markets(self, name: str) -> bool:
        is_new_name = bool(self._first_names) and name not in self._first_names
        return is_new_name or name in self._passed_over

    def _is_on_trial(self, name: str) -> bool:
        """Whether only `dexes: all` asks for this dex, and it has yet to show a market."""
        has_shown = name in self.market and self.market[name].listed
        return self._settings.every_dex and name != wire.MAIN and not has_shown

    def _watch(self, name: str, listing: Listing | None = None) -> None:
        listing = listing or self._new_listing(Dex(name))
        listing.dex.caps = self._caps
        listing.dex.wallets = self.wallets
        self.market[name], self.listings[name] = listing.dex, listing
        self.makers[name] = Makers(listing.dex, self._settings.sampling, self._band, self._settings.stale_after)
        self.traders[name] = Traders(listing.dex, self._settings.sampling.accounts)

    def _pass_over(self, name: str) -> None:
        self._passed_over.add(name)
        for parts in (self.market, self.listings, self.makers, self.traders):
            parts.pop(name, None)


def _has_open_interest(context: Raw) -> bool:
    with suppress(wire.Dropped):
        return wire.decode(wire.CONTEXT, context).open_interest > 0
    return False
