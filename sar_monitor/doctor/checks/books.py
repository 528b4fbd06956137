"""The book socket: that it works, and when its frames come."""

import math
import statistics
from collections.abc import Iterator
from itertools import pairwise

from sar_monitor.doctor.checks.finding import Finding, failed, judge, passed
from sar_monitor.doctor.evidence import BOOKS_WITHIN, Evidence, Heard
from sar_monitor.doctor.pushes import Push, pushes_by_coin
from sar_monitor.hyperliquid import wire
from sar_monitor.market import Layer

MAX_SKEW = 5.0
PUSHES_BEFORE_STALE = 3


def check(found: Evidence) -> Iterator[Finding]:
    if found.books is None:
        return
    pushes = pushes_by_coin(found.books)
    yield _socket(found, found.books)
    yield _one_instant(found.coins, pushes)
    yield _skew(found.books)
    yield _cadence(pushes, found.settings.stale_after)


def _socket(found: Evidence, heard: Heard) -> Finding:
    problems = [f"subscribing to {coin} drops the connection; add it to exchange.exclude" for coin in found.fatal_coins]
    problems += heard.problems
    coins = [frame.data.coin for frame, _, _ in heard.arrivals if isinstance(frame, wire.BookFrame)]
    silent = [coin for coin in found.coins if coin not in coins]
    if silent and not heard.problems:
        problems.append(f"no books arrived for {', '.join(silent)}")
    return judge("WebSocket reachable", problems, f"{len(coins)} books of {len(found.coins)} tokens")


def _one_instant(coins: list[str], pushes: dict[str, list[Push]]) -> Finding:
    """That all four layers of a push carry the same time, which exact stitching depends on."""
    name = "one instant"
    judged = [(coin, push) for coin in coins for push in pushes.get(coin, ())]
    if not judged:
        return failed(name, "no push came after the first snapshots")
    short = [(coin, push) for coin, push in judged if not push.is_whole]
    if short:
        coin, push = short[0]
        return failed(
            name,
            f"{len(short)} of {len(judged)} times came with too few layers, such as {len(push.books)} of "
            f"{len(Layer)} for {coin}; bounds will be wider while prices move",
        )
    unheard = [f"no push came for {coin} after its first snapshots" for coin in coins if not pushes.get(coin)]
    return judge(name, unheard, f"four layers came with one time in all {len(judged)} pushes")


def _skew(heard: Heard) -> Finding:
    name = "clock skew"
    ages = [wall - frame.data.time / 1000 for frame, _, wall in heard.arrivals if isinstance(frame, wire.BookFrame)]
    if not ages:
        return failed(name, "no book to compare with")
    age = statistics.median(ages)
    detail = f"this clock is {age:+.1f} s from the books' own times"
    if abs(age) > MAX_SKEW:
        return failed(name, f"{detail}; set the clock, or alerts and history will carry wrong times")
    return passed(name, detail)


def _cadence(pushes: dict[str, list[Push]], stale_after: float) -> Finding:
    name = "push cadence"
    # Each coin's longest gap, since layers with times of their own also make short ones.
    gaps = [
        max(later.arrived - earlier.arrived for earlier, later in pairwise(of_coin))
        for of_coin in pushes.values()
        if len(of_coin) >= 2
    ]
    if not gaps:
        return failed(name, f"under two pushes in {BOOKS_WITHIN:g} s, so books would go stale")
    gap = round(statistics.median(gaps), 1)
    detail = f"a book every {gap} s"
    needed = PUSHES_BEFORE_STALE * gap
    if needed > stale_after:
        return failed(name, f"{detail}, which is too slow: raise exchange.stale_after to {math.ceil(needed)}s")
    return passed(name, detail)
