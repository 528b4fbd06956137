"""Doubts about what is watched."""

import math
from collections import Counter
from collections.abc import Iterator

from yarl import URL

from sar_monitor.config.doubts.doubt import Doubt, unwatched
from sar_monitor.config.settings import ExchangeSettings, Settings
from sar_monitor.facts import dex_of

FEW_MAKERS = 20


def doubts(settings: Settings) -> Iterator[Doubt]:
    yield from _networks(settings.exchange)
    yield from _lists(settings.exchange)
    yield from _no_tail(settings)
    yield from _sampling(settings)


def _networks(exchange: ExchangeSettings) -> Iterator[Doubt]:
    hosts = {URL(url).host for url in (exchange.ws_url, exchange.info_url)}
    if hosts == {"api.hyperliquid.xyz", "api.hyperliquid-testnet.xyz"}:
        effect = "it and exchange.ws_url are on different networks, mainnet and testnet"
        yield Doubt("exchange.info_url", effect, "give both the same host")


def _lists(exchange: ExchangeSettings) -> Iterator[Doubt]:
    as_if_not_excluded = exchange.model_copy(update={"exclude": ()})
    for token in exchange.exclude:
        if token in exchange.include:
            yield Doubt("exchange.exclude", f"{token} is also in exchange.include, and is left out", "keep it in one")
        elif not exchange.include:
            yield from unwatched("exchange.exclude", token, as_if_not_excluded)


def _no_tail(settings: Settings) -> Iterator[Doubt]:
    """The tail is the tokens above the alpha quantile, and a short list has none."""
    alpha, exchange = settings.risk.alpha, settings.exchange
    if alpha == 1:
        return  # which is a doubt of its own
    if not settings.alerts.rule("TailExposureExceedsFund").enabled:
        return
    needed = math.ceil(round(1 / (1 - alpha), 6))  # 20 at an alpha of 95%; the rounding is for float noise
    counts = Counter(dex_of(token) for token in set(exchange.include) if exchange.wants(token))
    for dex, count in sorted(counts.items()):
        if count < needed:
            yield Doubt(
                "exchange.include",
                f"{count} of {dex}'s tokens are too few for a tail, so TSaR is always $0 "
                "and TailExposureExceedsFund never fires",
                f"watch {needed} or more, or turn that rule off and give each token a max_slippage",
            )


def _sampling(settings: Settings) -> Iterator[Doubt]:
    sampling = settings.exchange.sampling
    if sampling.enabled:
        if sampling.max_accounts < max(FEW_MAKERS, len(sampling.makers)):
            effect = f"{sampling.max_accounts} makers are too few to tell who holds the books"
            yield Doubt("exchange.sampling.max_accounts", effect, "the default is 500")
        return
    unused = {
        "exchange.sampling.makers": sampling.makers,
        "exchange.sampling.accounts": sampling.accounts,
        "exchange.sampling.leaderboard": sampling.leaderboard not in ("auto", False),
        "risk.position_cap": settings.risk.position_cap,
    }
    for key, is_set in unused.items():
        if is_set:
            yield Doubt(key, "it does nothing while sampling is off", "set exchange.sampling.enabled: true")
