"""Polling accounts, evenly and with whatever REST budget open interest leaves."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from itertools import cycle
from typing import Protocol

from sar_monitor.clock import Clock
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect import rest
from sar_monitor.hyperliquid.collect.limits import Budget

POSITIONS_EVERY = 2.0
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
    every: float,
    clock: Clock,
    fetch: Callable[[dict[str, str]], Awaitable[bool]],
) -> None:
    await asyncio.sleep(HEAD_START)
    turns = cycle(samplers.items())
    while True:
        started = clock.now()
        for _ in samplers:
            dex, sampler = next(turns)
            if account := sampler.next_account(started):
                await fetch(wire.on_dex(dex, type=kind, user=account))
                break
        await asyncio.sleep(started + every - clock.now())
