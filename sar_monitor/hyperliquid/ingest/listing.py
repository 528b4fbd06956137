"""One dex's token list, and joining contexts to it. Contexts carry no names, only their place in that list."""

from collections.abc import Callable, Iterator

from msgspec import Raw

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect.plan import wanted
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.market import Context, Dex, Token

# Delisted tokens stay on the list, marked. One that is simply absent more likely means a bad reply.
ABSENT_IS_DELISTED_AFTER = 600.0
# An unnamed context further than this from the token's last one might be another token's, so REST is asked instead.
MAX_MARK_MOVE, MAX_OPEN_INTEREST_MOVE = 1.25, 3.0


class Listing:
    def __init__(self, dex: Dex, settings: ExchangeSettings, dropped: Callable[[Dropped, float], None]) -> None:
        self.dex = dex
        self.names: list[str] = []  # delisted ones too
        self.absent: dict[str, float] = {}  # tokens missing from the last list, and since when
        self.contexts_at = -float("inf")
        self.doubted = False  # the list may be out of date
        self._settings, self._dropped = settings, dropped

    def named(self, body: bytes, now: float) -> None:
        """Take in a `metaAndAssetCtxs` reply."""
        meta, contexts = wire.decode(wire.LISTING, body)
        names = [asset.name for asset in meta.universe]
        if len(names) != len(contexts) or len(names) != len(set(names)):
            raise Dropped("misaligned", f"{len(set(names))} names and {len(contexts)} contexts")
        if {wire.dex_of(name) for name in names} != {self.dex.name}:
            raise Dropped("misaligned", "the names belong to another dex")
        held = self.dex.tokens
        self.absent = {name: self.absent.get(name, now) for name in held if name not in names}
        live = [asset.name for asset in meta.universe if not asset.is_delisted and wanted(asset.name, self._settings)]
        live += [name for name, since in self.absent.items() if now - since < ABSENT_IS_DELISTED_AFTER]
        self.dex.tokens = {name: held.get(name) or Token(name) for name in live}
        self.names, self.dex.listed, self.doubted = names, True, False
        self._store(list(self._join(contexts, now)), now)

    def unnamed(self, contexts: list[Raw], now: float) -> None:
        """Take in this dex's part of an `allDexsAssetCtxs` frame."""
        if not self.dex.listed:
            return
        joined = list(self._join(contexts, now)) if len(contexts) == len(self.names) else None
        if joined is None or self.doubted or not all(_plausible(token.context, new) for token, new in joined):
            self.doubted = True
            self._dropped(Dropped("misaligned", f"the contexts of {self.dex.name} may not match its token list"), now)
        else:
            self._store(joined, now)

    def _join(self, contexts: list[Raw], now: float) -> Iterator[tuple[Token, Context]]:
        for name, raw in zip(self.names, contexts, strict=True):
            if token := self.dex.tokens.get(name):
                try:
                    context = wire.decode(wire.CONTEXT, raw)
                except Dropped as why:
                    self._dropped(why, now)
                else:
                    yield token, Context(context.open_interest, context.mark_px, context.funding, now)

    def _store(self, joined: list[tuple[Token, Context]], now: float) -> None:
        for token, context in joined:
            token.context = context
        if joined or not self.dex.tokens:
            self.contexts_at = now


def _plausible(old: Context | None, new: Context) -> bool:
    return old is not None and all(
        max(pair) <= factor * min(pair)
        for pair, factor in (
            ((old.mark, new.mark), MAX_MARK_MOVE),
            ((old.open_interest, new.open_interest), MAX_OPEN_INTEREST_MOVE),
        )
    )
