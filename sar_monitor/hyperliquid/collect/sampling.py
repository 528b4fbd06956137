"""Polling accounts, evenly and with whatever REST budget open interest leaves."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from typing import Protocol

from sar_monitor.clock import Clock
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect import rest
from sar_monitor.hyperliquid.collect.limits import Budget

POSITIONS_EVERY = 0.5
HEAD_START = 3.0  # an order can only be judged once there are books


class Sampler(Protocol):
    def next_account(self, now: float) -> str | None: ...


def reserve_for(dexes: int) -> int:
    """The weight that open interest needs in a minute with its socket down, and the fund's."""
    return min(600, rest.weight("metaAndAssetCtxs") * (4 * dexes + 2))


def orders_every(budget: Budget, dexes: int) -> float:
    """An even pace also keeps a restart within the limit, when the last run's minute still counts."""
    spare = budget.ours - reserve_for(dexes) - rest.weight("clearinghouseState") * budget.WINDOW / POSITIONS_EVERY
    return budget.WINDOW * rest.weight("openOrders") / spare


async def poll(
    kind: str,
    samplers: Mapping[str, Sampler],
    every: Callable[[], float],
    clock: Clock,
    fetch: Callable[[dict[str, str]], Awaitable[bool]],
) -> None:
    """Ask about one account `every()` so many seconds. The dexes, which may come and go, take turns."""
    await asyncio.sleep(HEAD_START)
    turn = 0
    while True:
        started, dexes = clock.now(), list(samplers.items())
        for _ in dexes:
            dex, sampler = dexes[turn % len(dexes)]
            turn += 1
            if account := sampler.next_account(started):
                await fetch(wire.on_dex(dex, type=kind, user=account))
                break
        await asyncio.sleep(started + every() - clock.now())
