"""The way to the exchange, its token lists, and whether the settings fit them."""

from collections.abc import Iterator

from sar_monitor.doctor.checks.finding import Finding, failed, judge, passed
from sar_monitor.doctor.evidence import Answer, Evidence
from sar_monitor.hyperliquid.collect.limits import SUBSCRIPTIONS
from sar_monitor.hyperliquid.collect.plan import make_plan
from sar_monitor.hyperliquid.collect.refusals import refusals
from sar_monitor.hyperliquid.ingest.listing import Listing
from sar_monitor.market import Layer
from sar_monitor.text import closest


def check(found: Evidence) -> Iterator[Finding]:
    yield _token_lists(found)
    if found.proxies or found.proxy_problems:
        routes = "; ".join(f"{use} through {proxy}" for use, proxy in found.proxies.items())
        yield judge("proxy", found.proxy_problems, routes)
    if found.dex_names:
        yield _dex_names(found, found.dex_names)
    listed = [listing for listing in found.ingest.listings.values() if listing.dex.listed]
    if not listed:
        return
    yield _plan(found, listed)
    for listing in listed:
        reason = _why_idle(found, listing)
        if reason:
            yield passed("idle dex", f"{listing.dex.name} is idle, and nothing on it is watched: {reason}")
    if found.books is None:
        yield failed("tokens to probe", "no watched token shows open interest, so no socket was tried")


def _token_lists(found: Evidence) -> Finding:
    watched = {name: dex for name, dex in found.ingest.market.items() if dex.listed}
    problems = []
    for dex, answer in found.token_lists.items():
        if answer.problem:
            what = "a faulty token list" if dex in watched else "no token list"
            problems.append(f"{what} for {dex}: {answer.problem}")
    counts = ", ".join(f"{len(dex.tokens)} tokens on {name}" for name, dex in watched.items())
    return judge("REST reachable", problems, counts)


def _dex_names(found: Evidence, answer: Answer) -> Finding:
    if answer.problem:
        return failed("dex names", f"perpDexs: {answer.problem}")
    names = found.ingest.dexes.names
    problems = []
    for dex in found.token_lists:
        if dex not in names:
            guess = closest(dex, names)
            fix = f"did you mean {guess}?" if guess else f"there are {', '.join(names)}"
            problems.append(f"exchange.dexes: there is no dex {dex}; {fix}")
    return judge("dex names", problems, f"the exchange has {', '.join(names)}")


def _plan(found: Evidence, listed: list[Listing]) -> Finding:
    tokens = [token for listing in listed for token in listing.dex.tokens.values()]
    universes = {listing.dex.name: listing.names for listing in listed}
    problems = refusals(found.settings, universes, len(tokens))
    plan = make_plan(tokens, trades=found.settings.sampling.enabled)
    left_out = sum(not layers for layers in plan.layers.values())
    if left_out and not problems:
        problems = [f"the {left_out} smallest tokens do not fit, and would count as stale"]

    counts = {layer: sum(layer in layers for layers in plan.layers.values()) for layer in Layer}
    used = sum(counts.values()) + len(plan.trades) + 1  # one is for open interest
    detail = (
        f"{used} of {SUBSCRIPTIONS} subscriptions: the raw layer for {counts[Layer.RAW]} tokens, "
        f"layer 4 for {counts[Layer.FOUR]}, trades for {len(plan.trades)}"
    )
    return judge("plan fits the limits", problems, detail)


def _why_idle(found: Evidence, listing: Listing) -> str | None:
    """Why a dex has nothing to watch, or None. Open interest that could not be read is not taken for zero."""
    tokens = listing.dex.tokens.values()
    if not tokens:
        return "its tokens are all delisted" if any(map(found.settings.wants, listing.names)) else None
    if all(token.context and token.context.open_interest == 0 for token in tokens):
        return "its tokens have no open interest"
    return None
