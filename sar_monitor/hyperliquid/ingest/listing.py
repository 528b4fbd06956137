"""One dex's token list, and joining contexts to it. Contexts carry no names, only their place in that list."""

import math
from collections.abc import Callable, Iterator

from msgspec import Raw

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.ingest.plausibility import leaps
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.market import Context, Dex, Tier, Token

# Delisted tokens stay on the list, marked. One that is simply absent more likely means a bad reply.
ABSENT_IS_DELISTED_AFTER = 600.0
# A context further than this from the token's last one may be another token's, or wrong.
MARK_LEAP, OPEN_INTEREST_LEAP = 1.25, 1.5
FORMAT_1_OPEN_INTEREST_LEAP = 3.0


class Listing:
    def __init__(
        self, dex: Dex, settings: ExchangeSettings, dropped: Callable[[Dropped, float], None], *, format_1: bool
    ) -> None:
        """A recording of `format_1` never asked again about a reply, so its replies are believed at once."""
        self.dex = dex
        self.names: list[str] = []  # delisted ones too
        self.absent: dict[str, float] = {}  # tokens that the last list did not show as live, and since when
        self.doubted = False  # the list may be out of date, and should be asked for again
        self._settings, self._dropped, self._format_1 = settings, dropped, format_1
        self._unconfirmed: dict[str, Context] = {}  # what was last said of a token, if it was implausible

    def named(self, body: bytes, now: float, *, may_be_empty: bool = False) -> None:
        """Take in a `metaAndAssetCtxs` reply."""
        meta, contexts = wire.decode(wire.LISTING, body)
        names = [asset.name for asset in meta.universe]
        if not names and not may_be_empty:
            raise Dropped("invalid", "the token list is empty")
        if len(names) != len(contexts) or len(names) != len(set(names)):
            raise Dropped("misaligned", f"{len(set(names))} names and {len(contexts)} contexts")
        if any(wire.dex_of(name) != self.dex.name for name in names):
            raise Dropped("misaligned", "the names belong to another dex")
        self.names, self.dex.listed, self.doubted = names, True, False
        self._follow_universe(meta.universe, now)
        self._set_terms(meta, now)
        joined = [(token, new) for token, new in self._join(contexts, now) if token.name not in self.absent]
        self._store([(token, new) for token, new in joined if self._is_believed(token, new, now)], now)

    def unnamed(self, contexts: list[Raw], now: float, lag: float) -> None:
        """Take in this dex's part of an `allDexsAssetCtxs` frame, which is `lag` seconds late."""
        measured = now - lag
        if not self.dex.listed or (lag and measured < self.dex.contexts_at):
            return
        aligned = len(contexts) == len(self.names)
        joined = list(self._join(contexts, measured)) if aligned else []
        odd = {token.name: new for token, new in joined if not self._is_near(token.context, new)}
        if aligned and not odd and not self.doubted:
            self._store(joined, measured)
            return
        self._unconfirmed |= odd
        self.doubted = True
        self._dropped(Dropped("misaligned", f"the contexts of {self.dex.name} may not match its token list"), now)

    def _follow_universe(self, universe: list[wire.Asset], now: float) -> None:
        held, on_list = self.dex.tokens, set(self.names)
        live = [asset for asset in universe if not asset.is_delisted and self._settings.wants(asset.name)]
        vanished = [name for name in held if name not in on_list]
        # Dropping a token ends its alerts, so that takes a second reply.
        marked = [asset.name for asset in universe if asset.is_delisted and asset.name in held]
        newly_marked = [name for name in marked if name not in self.absent and not self._format_1]
        self.doubted |= bool(newly_marked)
        self.absent = {name: self.absent.get(name, now) for name in vanished + newly_marked}

        tokens = {asset.name: held.get(asset.name) or Token(asset.name) for asset in live}
        for name, since in self.absent.items():
            if now - since < ABSENT_IS_DELISTED_AFTER:
                tokens[name] = held[name]
        self.dex.tokens = tokens

    def _set_terms(self, meta: wire.Universe, now: float) -> None:
        try:
            tables = wire.decode(wire.MARGIN_TABLES, meta.margin_tables)
        except Dropped as why:
            tables = []
            self._dropped(why, now)
        by_id, is_main = dict(tables), self.dex.name == wire.MAIN
        self.dex.collateral = wire.USDC if is_main else meta.collateral_token
        for asset in meta.universe:
            token = self.dex.tokens.get(asset.name)
            if token:
                token.tick, token.tiers = asset.tick, _tiers(by_id.get(asset.margin_table_id or 0))
                token.max_leverage = _max_leverage(asset)
                token.has_backstop = is_main or asset.allows_cross

    def _join(self, contexts: list[Raw], now: float) -> Iterator[tuple[Token, Context]]:
        for name, raw in zip(self.names, contexts, strict=True):
            token = self.dex.tokens.get(name)
            if token is None:
                continue
            try:
                context = wire.decode(wire.CONTEXT, raw)
            except Dropped as why:
                self._dropped(why, now)
            else:
                yield token, Context(context.open_interest, context.mark_px, context.funding, now)

    def _is_believed(self, token: Token, new: Context, now: float) -> bool:
        """A named context that has leapt is believed once the socket or another reply has said the same."""
        claimed = self._unconfirmed.pop(token.name, None)
        if self._format_1 or token.context is None:
            return True
        if self._is_near(token.context, new) or self._is_near(claimed, new):
            return True
        self._unconfirmed[token.name], self.doubted = new, True
        self._dropped(Dropped("implausible", f"{token.name}: its mark or open interest has leapt"), now)
        return False

    def _is_near(self, old: Context | None, new: Context) -> bool:
        if old is None or leaps(old.mark, new.mark, MARK_LEAP):
            return False
        factor = FORMAT_1_OPEN_INTEREST_LEAP if self._format_1 else OPEN_INTEREST_LEAP
        return not leaps(old.open_interest, new.open_interest, factor)

    def _store(self, joined: list[tuple[Token, Context]], now: float) -> None:
        for token, context in joined:
            token.context = context
        if joined or not self.dex.tokens:
            self.dex.contexts_at = now


def _max_leverage(asset: wire.Asset) -> float:
    leverage = asset.max_leverage or 0.0
    return leverage if 1 <= leverage < math.inf else math.nan


def _tiers(table: wire.MarginTable | None) -> tuple[Tier, ...]:
    """Maintenance is half the initial margin at a tier's top leverage. A token with one tier needs no table."""
    tiers = table.margin_tiers if table else []
    return tuple(sorted(Tier(tier.lower_bound, 1 / (2 * tier.max_leverage)) for tier in tiers))
