"""Rounds of one fault each, while the market turns between calm and crisis. Every breach of a promise is noted."""

import asyncio
import json
import random
from collections import Counter
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import webhook
from tests.support.receiver import receiving

CRISIS = ("SlippageAtRiskCritical", "DepthCollapse")  # what every crisis must send
# These need a calm past, which a run that is half crisis may lack. So they may stay quiet, but never speak out of turn.
MAY_FOLLOW = ("SlippageAtRiskHigh", "CapacityLow", "CapacityCritical")
# The concentration rules are rightly true or borderline in the calm, and the slower rules follow the crises.
UNJUDGED = (
    *("FewProviders", "DominantProvider", "MonitorBlind"),
    *("SlippageTrendRising", "SlippageJump", "TokenLiquidityDrop"),
)
CRISIS_LIQUIDITY = 0.15
RECOVERY, DELIVERY = 30, 100  # seconds allowed for fresh figures, and for a page
RESOLUTION = 180  # when depth returns, SaR stays in doubt until the makers have been polled again
LIMITS = {"files and sockets": 120, "threads": 30, "tasks": 150, "memory MiB": 300, "disk MB": 120}


class Shape(NamedTuple):
    """A market, and the settings under which its SaR is below `threshold` when calm and above it in a crisis."""

    market: Callable[[int], SimMarket]
    threshold: float
    risk: dict


PAPER = Shape(SimMarket.paper, 0.05, {})
# Raw SaR is up to 18% when calm, and over 20% in a crisis. The haircut moves by more than that gap as makers are
# sampled, or forgotten at a restart. So it weighs nothing here, and the paper-shaped market is the one to judge it.
REAL = Shape(SimMarket.real, 0.195, {"haircut": {"provider_sensitivity": 0, "dominance_sensitivity": 0}})


class Soak:
    def __init__(self, clock, seed, tokens, shape=REAL):
        self.clock, self.rng = clock, random.Random(seed)
        self.shape, self.market = shape, shape.market(tokens)
        self.liquidity, self.jump = 1.0, 0.97
        self.turns = 0  # of the market, from calm to crisis or back
        self.violations, self.injected, self.peaks, self.slowest = [], Counter(), {}, 0.0

    async def run(self, host, folder, faults, seconds, *, rest=0, drift=True, **settings):
        async with (
            Exchange(self.market, self.clock, drift=drift) as self.exchange,
            receiving() as one,
            receiving() as two,
        ):
            self.receivers = [one, two]
            rules = {
                "SlippageAtRiskHigh": {"threshold": self.shape.threshold - 0.005},
                "SlippageAtRiskCritical": {"threshold": self.shape.threshold},
                "DepthCollapse": {"smoothing": "15s", "adapt": False},
            }
            defaults = {
                "risk": self.shape.risk,
                "exchange": {"sampling": {}},
                "alerts": {"for": "10s", "keep_firing_for": "10s", "rules": rules},
                "receivers": [webhook(one, "one"), webhook(two, "two")],
                "storage": {"record": True, "record_max_size": "50MB"},
            }
            self.daemon = host(folder, self.exchange, defaults | settings)
            try:
                await self.daemon.start()
                await self._rounds(faults, self.clock.now() + seconds, rest)
                self._check(await self.daemon.terminate(), "SIGTERM did not end the daemon within 5 s")
            finally:
                await self.daemon.stop()
        self.violations += self.exchange.violations

    async def _rounds(self, faults, end, rest):
        await asyncio.sleep(30)
        deck = []
        while (len(self.injected) < len(faults) or self.clock.now() < end) and not self.violations:
            deck = deck or self.rng.sample(list(faults), len(faults))
            await self._round(name := deck.pop(), faults[name])
            await asyncio.sleep(rest)

    async def _round(self, name, fault):
        self.injected[name] += 1
        self._fault = name
        async with fault(self):
            await asyncio.sleep(lasts := self.rng.uniform(3, 45) / 2)
            if self.rng.random() < 0.4:  # the truth changes while the fault may be hiding it
                self.turns, self.liquidity = self.turns + 1, 1.0 if self.turns % 2 else CRISIS_LIQUIDITY
                self.market.set_liquidity(self.liquidity)
            await asyncio.sleep(lasts)
        ended = self.clock.now()
        self._check(await self._within(RECOVERY, self._fresh), f"no fresh figures within {RECOVERY} s")
        self.slowest = max(self.slowest, self.clock.now() - ended)
        told = await self._within(DELIVERY if self.liquidity < 1 else RESOLUTION, self._told)
        changes = [{rule: len(states) for rule, states in story.items()} for story in self._stories()]
        self._check(told, f"receivers were not told the truth: {self.turns} turns, but changes of {changes}")
        for measure, value in self.daemon.usage().items():
            self.peaks[measure] = max(self.peaks.get(measure, 0), round(value))
            self._check(value <= LIMITS[measure], f"{measure} reached {value:.0f}")

    async def _fresh(self):
        code, text = await self.daemon.get("/api/v1/snapshot")
        dex = json.loads(text)["dexes"]["main"] if code == 200 else {}
        if dex.get("stale") != 0:
            return False
        return (dex["sides"]["bid"]["adjusted"]["sar"] > self.shape.threshold) == (self.liquidity < 1)

    def _stories(self):
        """For each receiver, each rule's changes of state. Delivery is at least once, so repeats are folded."""
        return [
            {
                rule: [status for status, _ in groupby(s for r, s in each.events if r == rule)]
                for rule, _ in each.events
                if rule not in UNJUDGED
            }
            for each in self.receivers
        ]

    async def _told(self):
        """Exactly one change for each turn of the market: none missed, and none made by a fault."""
        expected = (["firing", "resolved"] * self.turns)[: self.turns]
        return all(
            all(story.get(rule, []) == expected for rule in CRISIS)
            and all(len(story.get(rule, [])) <= self.turns for rule in MAY_FOLLOW)
            and story.keys() <= {*CRISIS, *MAY_FOLLOW}
            for story in self._stories()
        )

    async def _within(self, seconds, condition):
        deadline = self.clock.now() + seconds
        while not await condition():
            if self.clock.now() > deadline:
                return False
            await asyncio.sleep(1)
        return True

    def _check(self, held, otherwise):
        if not held:
            self.violations.append(f"after {self._fault}: {otherwise}")
