"""Plays the incidents and the faults against the real daemon, and records the truth and what the receivers heard."""

import asyncio
import random
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from sar_monitor.simulator import SimMarket
from sar_monitor.simulator.scenarios import Cascade, Whale
from tests.scenarios.exodus import vaults_of
from tests.soak import faults
from tests.soak.hosts import Inside
from tests.soak.month import truth
from tests.soak.month.heard import Delivery
from tests.soak.month.incidents import EVERY_INCIDENT, LIMITED_TOKEN, SLIPPAGE_LIMIT, HeldSurge
from tests.soak.month.oracle import judge
from tests.soak.month.stretch import BRISK, CALM, REAL, TICK, Calendar, StretchedExchange, StretchedMonitor, stretched
from tests.soak.soak import LIMITS
from tests.support.daemons import webhook
from tests.support.receiver import Receiver, receiving

HOUR, DAY = 3_600.0, 86_400.0
RECOVERY = 40.0  # seconds after a fault, at the real pace, in which data or deliveries may still be missing
REFUSAL_RECOVERY = 160.0  # a refused notification waits twice as long each time
LEAD_IN = 30.0  # seconds at the real pace before each incident


class Plan(NamedTuple):
    days: float = 30
    seed: int = 0
    tokens: int = 30
    incidents: tuple = EVERY_INCIDENT  # each comes once, in a random order
    faults: dict = faults.ANYWHERE | faults.NEWER | faults.DISK
    fault_gap: float = 400  # the mean of the loop's seconds between two faults
    longest_fault: float = 130
    real_for: float = 420  # seconds at the real pace, from the start of each incident
    incident_pace: int = BRISK  # after that
    first_calm: float = 6 * HOUR


@dataclass
class Record:
    readings: list = field(default_factory=list)
    steady: list = field(default_factory=list)
    flaky: list = field(default_factory=list)
    pager: list = field(default_factory=list)
    diary: list = field(default_factory=list)  # (hour, what began)
    injected: Counter = field(default_factory=Counter)
    broken_limits: list = field(default_factory=list)
    peaks: dict = field(default_factory=dict)
    remembered: float = 0.0  # the seconds of history that the daemon had at the end

    def verdict(self):
        verdict = judge(self.readings, self.steady, self.flaky, self.pager)
        verdict.violations += [f"broken limit: {each}" for each in self.broken_limits]
        return verdict


class Listener(Receiver):
    def __init__(self, clock, deliveries):
        super().__init__()
        self._clock, self._deliveries = clock, deliveries

    async def handle(self, request):
        reply = await super().handle(request)
        self._deliveries += [Delivery(self._clock.now(), payload) for payload in self.payloads]
        self.payloads.clear()
        return reply


class Month:
    """Faults act on its `exchange`, `market`, `daemon` and `receivers`."""

    def __init__(self, plan):
        self.plan, self.record, self.rng = plan, Record(), random.Random(plan.seed)
        self.clock, self.market = Calendar(), SimMarket.real(plan.tokens, plan.seed)
        self.jump = 0.97
        self._began = self.clock.today()
        self._fault = None  # the name of the one that is acting, or being recovered from
        self._is_out, self._out_until = False, 0.0

    @property
    def liquidity(self):
        return self.market.tokens["BTC"].liquidity

    async def run(self, folder):
        record = self.record
        random.seed(self.plan.seed)  # for the jitter in the daemon's back-off
        async with (
            StretchedExchange(self.market, self.clock) as self.exchange,
            receiving(Listener(self.clock, record.steady)) as steady,
            receiving(Listener(self.clock, record.flaky)) as flaky,
            receiving(Listener(self.clock, record.pager)) as pager,
        ):
            self.receivers = [flaky]
            pagerduty = {"name": "pager", "type": "pagerduty", "url": pager.url, "routing_key": "soak"}
            settings = {
                "exchange": {"sampling": {"leaderboard": self.exchange.leaderboard_url}},
                "risk": {"tokens": {LIMITED_TOKEN: {"max_slippage": SLIPPAGE_LIMIT}}},
                "receivers": [webhook(steady, "steady"), webhook(flaky, "flaky"), pagerduty],
                "storage": {},
            }
            self.daemon = Inside(folder, self.exchange, settings, self.clock)
            with stretched(self.clock, self._make_monitor):
                await self.daemon.start()
                try:
                    async with asyncio.TaskGroup() as tasks:
                        injecting = tasks.create_task(self._inject_faults())
                        await self._play()
                        injecting.cancel()
                finally:
                    await self.daemon.stop()
        record.broken_limits += self.exchange.violations
        record.remembered = self._monitor.last_step.regimes["main"].memory
        return record

    def _make_monitor(self, settings, started):
        self._monitor = StretchedMonitor(settings, started, self.clock)
        return self._monitor

    # Incidents

    async def _play(self):
        plan = self.plan
        scenarios = [kind(self.market) for kind in self.rng.sample(plan.incidents, len(plan.incidents))]
        spare = plan.days * DAY - plan.first_calm - sum(each.moments[-1].at for each in scenarios)
        weights = [self.rng.uniform(0.2, 1) for _ in range(len(scenarios) + 1)]
        await self._calm(90, REAL)
        await self._calm(plan.first_calm, CALM)
        for scenario, weight in zip(scenarios, weights, strict=False):
            await self._calm(spare * weight / sum(weights), CALM)
            await self._calm(LEAD_IN, REAL)
            await self._incident(scenario)
            self._note_usage()
        await self._calm(self._began + plan.days * DAY - self.clock.today(), CALM)
        self._note_usage()

    async def _calm(self, seconds, pace):
        end = self.clock.today() + seconds
        while self.clock.today() < end:
            await self._tick(pace)

    async def _incident(self, scenario):
        self._note(type(scenario).__name__)
        start, elapsed = self.clock.today(), 0.0
        while True:
            scenario.play(elapsed)
            self._set_outage(scenario.is_down(elapsed))
            await self._tick(self._pace_in(scenario, elapsed))
            if elapsed >= scenario.moments[-1].at:
                return
            elapsed = self.clock.today() - start

    def _pace_in(self, scenario, elapsed):
        if isinstance(scenario, Cascade):  # two days long, and it is its break that is sudden
            return REAL if scenario.BREAKS - 600 <= elapsed < scenario.SETTLES else CALM
        if isinstance(scenario, Whale) and elapsed < scenario.BUILT:  # it takes minutes of polls for a page to be owed
            return REAL
        if elapsed < self.plan.real_for:
            return REAL
        return CALM if isinstance(scenario, HeldSurge) else self.plan.incident_pace

    def _set_outage(self, is_out):
        if is_out:
            self.exchange.reset_sockets()
            self._out_until = self.clock.now() + RECOVERY
        if is_out or self._is_out:
            self.exchange.faults.down = self._is_out = is_out

    async def _tick(self, pace):
        is_troubled = self._fault or self.clock.now() < self._out_until
        self.clock.set_pace(REAL if is_troubled or self._is_about_to_fire() else pace)
        self.record.readings.append(self._read())
        await asyncio.sleep(TICK)
        self.exchange.catch_up()

    def _read(self):
        vaults = vaults_of(self.market)
        clock = self.clock
        is_impaired = self._fault is not None and self._fault not in faults.HARMLESS
        return truth.Reading(
            time=clock.today(),
            loop=clock.now(),
            wall=clock.wall(),
            pace=clock.pace,
            tokens={name: truth.measure(token, vaults) for name, token in self.market.tokens.items()},
            fund=self.market.fund_usd,
            is_down=self.exchange.faults.down and not self.exchange.sessions,
            is_impaired=is_impaired or clock.now() < self._out_until,
            is_deaf=self._fault in faults.OF_RECEIVERS,
            is_stopped=self._fault == "a stop and a start",
            forced=self._whole_forced(),
        )

    def _whole_forced(self):
        """They are slow to measure, so the daemon's timers say where to look. What is found is still the truth."""
        names = {token for rule, token in self._timing() if rule == "LiquidationExceedsBook"}
        return {name: truth.whole_forced(self.market, name) for name in names & self.market.tokens.keys()}

    def _is_about_to_fire(self):
        """That minute is not stretched: the daemon counts on fresh open interest and new polls within it.

        A trend is the exception, since it has no answer at the real pace.
        """
        return any(rule != "SlippageTrendRising" for rule, _ in self._timing())

    def _timing(self):
        """The rule and the token of each alert that is waiting out its `for`, to fire or to turn loud."""
        return [
            (group.rule, token)
            for group in self._monitor.alerts.groups.values()
            for token, alert in group.alerts.items()
            if alert.verdict and (alert.state == "pending" or (group.standing and alert.turning is not None))
        ]

    # Faults

    async def _inject_faults(self):
        plan, rng = self.plan, random.Random(self.plan.seed + 1)
        while plan.faults:
            for name in rng.sample(list(plan.faults), len(plan.faults)):
                await asyncio.sleep(rng.uniform(0.2, 1.8) * plan.fault_gap)
                await self._inject(name, rng.uniform(5, plan.longest_fault))

    async def _inject(self, name, seconds):
        self._fault = name
        await asyncio.sleep(2 * TICK)  # for the real pace to set in
        self._note(name)
        self.record.injected[name] += 1
        async with self.plan.faults[name](self):
            await asyncio.sleep(seconds)
        self.exchange.faults.down = self._is_out  # the end of a fault is not the end of an outage
        await asyncio.sleep(REFUSAL_RECOVERY if name == "a refusing receiver" else RECOVERY)
        self._fault = None

    def _note(self, what):
        self.record.diary.append(((self.clock.today() - self._began) / HOUR, what))

    def _note_usage(self):
        """Memory is left out, since this process also holds the simulator and every reading."""
        peaks = self.record.peaks
        for measure, value in self.daemon.usage().items():
            if measure != "memory MiB":
                peaks[measure] = max(peaks.get(measure, 0), round(value))
                if value > LIMITS[measure]:
                    self.record.broken_limits.append(f"{measure} reached {value:.0f}")
