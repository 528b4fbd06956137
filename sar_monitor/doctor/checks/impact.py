"""The exchange prices a small order itself. That is an independent check of our stitching and walking."""

import json
import math
import statistics
from collections.abc import Iterator

import numpy as np

from sar_monitor import risk
from sar_monitor.doctor.checks.finding import Finding, failed, passed
from sar_monitor.doctor.evidence import BOOKS_WITHIN, Answer, Evidence
from sar_monitor.hyperliquid import wire
from sar_monitor.market.books import stitch_books
from sar_monitor.risk.arrays import SIDES, Side, outward

NAME = "impact prices"
MUST_AGREE = 2 / 3  # of the sides compared
IMPACT_USD, USUAL_IMPACT_USD = {"BTC": 20_000, "ETH": 20_000}, 6_000  # the order that the exchange prices


def check(found: Evidence) -> Iterator[Finding]:
    if found.impact_prices:
        yield _compare(found, found.impact_prices)
    elif found.coins:
        yield passed(NAME, "not checked: the impact notional is published for the main dex only")


def _compare(found: Evidence, answer: Answer) -> Finding:
    if answer.problem:
        return failed(NAME, f"no impact prices: {answer.problem}")
    theirs = _distances_from_mid(answer.body)
    on_main = found.ingest.market[wire.MAIN].tokens
    tokens = [on_main[coin] for coin in found.coins if coin in on_main and coin in theirs]
    if not tokens:
        return failed(NAME, "the exchange gave no impact price for these tokens")
    books = stitch_books(tokens, found.books_ended - BOOKS_WITHIN)
    notional = np.array([IMPACT_USD.get(token.name, USUAL_IMPACT_USD) for token in tokens])

    errors, agreed = [], 0
    for side in SIDES:
        expected = np.array([theirs[token.name][side] for token in tokens])
        coins = notional / (books.mid * (1 + outward(side) * expected))
        walked = risk.slippage(books.ladders[side], books.mid, coins)
        slack = 1e-4 + 0.2 * expected  # the two are a second or so apart
        is_within_bounds = (walked.lower - slack <= expected) & (expected <= walked.upper + slack)
        agreed += int(is_within_bounds.sum())
        errors += [error for error in abs(walked.estimate - expected).tolist() if not math.isnan(error)]
    if not errors:
        return failed(NAME, "no book to compare the impact prices with")
    median = 1e4 * statistics.median(errors)
    detail = f"our walk matches impactPxs on {agreed} of {len(errors)} sides, {median:.2f} bp apart at the median"
    return Finding(NAME, agreed >= MUST_AGREE * len(errors), detail)


def _distances_from_mid(body: bytes) -> dict[str, dict[Side, float]]:
    """Of each token's impact bid and ask, as a share of the mid."""
    try:
        meta, contexts = json.loads(body)
        return {
            asset["name"]: _by_side(context["impactPxs"], float(context["midPx"]))
            for asset, context in zip(meta["universe"], contexts, strict=True)
            if context.get("midPx") and len(context.get("impactPxs") or ()) == 2
        }
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
        return {}


def _by_side(prices: list[str], mid: float) -> dict[Side, float]:
    return {side: abs(float(price) / mid - 1) for side, price in zip(SIDES, prices, strict=True)}
