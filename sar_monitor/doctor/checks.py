"""Each assumption, judged on the evidence. No I/O. One with no evidence fails: it has not been shown to hold."""

import json
import math
import statistics
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sar_monitor import risk
from sar_monitor.doctor.probe import LISTEN_FOR, Evidence
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect.limits import SUBSCRIPTIONS
from sar_monitor.hyperliquid.collect.plan import make_plan
from sar_monitor.hyperliquid.collect.refusals import refusals
from sar_monitor.market import Layer, Level, Token
from sar_monitor.market.books import stitch_books
from sar_monitor.risk.aggregation import MAX_LEVELS
from sar_monitor.risk.arrays import SIDES, Side, outward
from sar_monitor.text import usd

MAX_SKEW = 5.0


class Finding(NamedTuple):
    name: str
    passed: bool
    detail: str


class _Pair(NamedTuple):
    """One side of one book at one moment, raw and in buckets."""

    label: str
    side: Side
    figures: int
    raw: list[Level]
    buckets: list[Level]


def diagnose(found: Evidence) -> list[Finding]:
    findings = [_rest(found)]
    if found.coins:
        pairs = list(_pairs(found))
        findings += [
            _plan(found),
            _sockets(found),
            _skew(found),
            _cadence(found),
            _rounding(pairs),
            _adding_up(pairs),
            _impact(found),
        ]
    if main := found.ingest.market.get(wire.MAIN):
        findings.append(
            Finding(
                "insurance fund",
                bool(main.fund),
                f"HLP holds {usd(main.fund.usd)}" if main.fund else "HLP's value could not be read",
            )
        )
    if found.node_books is not None:
        findings.append(Finding("node", found.node_books > 0, f"{found.node_books} live order-level books within 8 s"))
    return findings


def _rest(found: Evidence) -> Finding:
    dexes = found.ingest.market.values()
    detail = ", ".join(
        f"{len(dex.tokens)} tokens on {dex.name}" if dex.listed else f"no token list for {dex.name}" for dex in dexes
    )
    return Finding("REST reachable", all(dex.listed for dex in dexes) and bool(found.coins), detail)


def _plan(found: Evidence) -> Finding:
    names = [name for dex in found.ingest.market.values() for name in dex.tokens]
    universes = {name: each.names for name, each in found.ingest.listings.items() if each.dex.listed}
    problems, plan = refusals(found.settings, universes, len(names)), make_plan(found.ingest.subscribable())
    counts = {layer: sum(layer in layers for layers in plan.layers.values()) for layer in Layer}
    used = f"{sum(counts.values()) + len(plan.trades) + 1} of {SUBSCRIPTIONS} subscriptions"
    shares = (
        f"the raw layer for {counts[Layer.RAW]} tokens, layer 4 for {counts[Layer.FOUR]}, trades for {len(plan.trades)}"
    )
    return Finding("plan fits the limits", not problems, "; ".join(problems) or f"{used}: {shares}")


def _sockets(found: Evidence) -> Finding:
    errors = {heard.error or "no books arrived" for heard in found.sockets if heard.error or not heard.books}
    books = sum(len(heard.books) for heard in found.sockets)
    return Finding(
        "WebSocket reachable", not errors, ", ".join(sorted(errors)) or f"{books} books of {len(found.coins)} tokens"
    )


def _skew(found: Evidence) -> Finding:
    ages = [wall - book.time / 1000 for heard in found.sockets for wall, book, _ in heard.books]
    if not ages:
        return Finding("clock skew", False, "no book to compare with")
    age = statistics.median(ages)
    advice = "" if abs(age) <= MAX_SKEW else "; set the clock, or alerts and history will carry wrong times"
    return Finding("clock skew", not advice, f"this clock is {age:+.1f} s from the books' own times{advice}")


def _cadence(found: Evidence) -> Finding:
    # The first snapshot is off the push clock, so the gap after it does not count.
    times = (
        [wall for wall, book, agg in heard.books if book.coin == found.coins[0] and not agg][1:]
        for heard in found.sockets
    )
    gaps = [later - earlier for each in times for earlier, later in pairwise(each)]
    limit = found.settings.stale_after / 3
    if not gaps:
        return Finding("push cadence", False, f"under two pushes in {LISTEN_FOR:g} s, so books would go stale")
    gap = statistics.median(gaps)
    advice = "" if gap <= limit else f", which is too slow: raise exchange.stale_after to {math.ceil(gap * 3)}s"
    return Finding("push cadence", not advice, f"a book every {gap:.1f} s{advice}")


def _pairs(found: Evidence) -> Iterator[_Pair]:
    for heard in found.sockets:
        raws = {(book.coin, book.time): book for _, book, aggregated in heard.books if not aggregated}
        for _, book, aggregated in heard.books:
            if aggregated and (raw := raws.get((book.coin, book.time))):
                for side, fine, coarse in zip(SIDES, raw.levels, book.levels, strict=True):
                    if fine and coarse:
                        yield _Pair(
                            f"{book.coin} {side}s at {heard.layer} figures", side, int(heard.layer), fine, coarse
                        )


def _rounding(pairs: list[_Pair]) -> Finding:
    def holds(pair: _Pair) -> bool:
        bucket = risk.stitch([risk.Levels.from_rows(pair.side, [[(pair.buckets[0].px, 1)]], figures=pair.figures)])
        near, best, far = (
            outward(pair.side) * price for price in (bucket.near[0, 0], pair.raw[0].px, bucket.far[0, 0])
        )
        return bool(near < best <= far)

    wrong = [
        f"{p.label}: {p.raw[0].px:g} became {p.buckets[0].px:g}, but bids must round down and asks up"
        for p in pairs
        if not holds(p)
    ]
    return _tally("bucket rounding", wrong, len(pairs), "bids round down and asks up")


def _adding_up(pairs: list[_Pair]) -> Finding:
    def holds(pair: _Pair) -> bool:
        sign, total = outward(pair.side), 0.0
        for bucket in pair.buckets:
            total += bucket.sz
            seen = sum(level.sz for level in pair.raw if sign * level.px <= sign * bucket.px)
            exact = len(pair.raw) < MAX_LEVELS or sign * bucket.px <= sign * pair.raw[-1].px
            if not (math.isclose(total, seen, rel_tol=1e-6) or (total > seen and not exact)):
                return False
        return True

    wrong = [f"{pair.label}: the running total differs from the raw book's" for pair in pairs if not holds(pair)]
    return _tally("layers add up", wrong, len(pairs), "running totals match the raw book")


def _tally(name: str, wrong: list[str], count: int, right: str) -> Finding:
    if not count:
        return Finding(name, False, "no raw and aggregated book of one moment to compare")
    return Finding(
        name,
        not wrong,
        f"{len(wrong)} of {count} fail, such as {wrong[0]}" if wrong else f"{right} in all {count} comparisons",
    )


def _impact(found: Evidence) -> Finding:
    """The exchange prices a small order itself. That is an independent check of our stitching and walking."""
    theirs = _impact_distances(found.contexts)
    if wire.dex_of(found.coins[0]) != wire.MAIN:
        return Finding("impact prices", True, "not checked: the impact notional is published for the main dex only")
    tokens: list[Token] = [found.ingest.market[wire.MAIN].tokens[coin] for coin in found.coins if coin in theirs]
    books = stitch_books(tokens, found.now - LISTEN_FOR)
    notional = np.array([20_000 if token.name in ("BTC", "ETH") else 6_000 for token in tokens])
    errors, agreed = [], 0
    for place, side in enumerate(SIDES):
        expected = np.array([theirs[token.name][place] for token in tokens])
        walked = risk.slippage(books.ladders[side], books.mid, notional / books.mid / (1 + outward(side) * expected))
        slack = 1e-4 + 0.2 * expected  # the two are a second or so apart
        agreed += int(((walked.lower - slack <= expected) & (expected <= walked.upper + slack)).sum())
        errors += [error for error in abs(walked.estimate - expected).tolist() if not math.isnan(error)]
    if not errors:
        return Finding("impact prices", False, "no book and impact price to compare")
    median = 1e4 * statistics.median(errors)
    detail = f"our walk matches impactPxs on {agreed} of {len(errors)} sides, {median:.2f} bp apart at the median"
    return Finding("impact prices", agreed >= 2 / 3 * len(errors), detail)


def _impact_distances(body: bytes | None) -> dict[str, list[float]]:
    try:
        meta, contexts = json.loads(body or b"")
        return {
            asset["name"]: [abs(float(price) / float(context["midPx"]) - 1) for price in context["impactPxs"]]
            for asset, context in zip(meta["universe"], contexts, strict=True)
            if context.get("midPx") and len(context.get("impactPxs") or ()) == 2
        }
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
        return {}
