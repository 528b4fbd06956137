"""A task for each route, which works through its outbox and retries what could still succeed."""

import asyncio
import math
import random
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, get_args

import aiohttp

from sar_monitor import config
from sar_monitor.alerts import Notification
from sar_monitor.clock import Clock, at_most
from sar_monitor.logs import ThrottledLog, log
from sar_monitor.notify.attempt import Build, Outcome, Result, attempt, open_session
from sar_monitor.notify.audience import Held
from sar_monitor.notify.lane import Lane
from sar_monitor.notify.outbox import Outbox
from sar_monitor.notify.receivers import Route, heartbeat, routes

FIRST_BACKOFF, MAX_BACKOFF = 1.0, 30.0
SILENCE_CHECKED_EVERY = 5.0
_EARLY = 0.01  # a timer may wake this much before its time


@dataclass(frozen=True)
class Hooks:
    """What the dispatcher needs from the rest of the daemon."""

    standing: Callable[[], list[Notification]]  # what receivers have been told is firing
    sighted: Callable[[], bool]  # data is fresh and rules are being evaluated
    checkpoint: Callable[[], Awaitable[None]]  # make the outboxes durable, as far as the disk allows
    silenced: Callable[[str, str, str], bool] = lambda *_: False  # given an alert's rule, dex and token
    held: Callable[[], Held] = dict
    repeat: Callable[[str], float] = lambda _: math.inf  # a rule's seconds between reminders


class Dispatcher:
    """Takes notifications, and gets each to every receiver that wants it. One slow receiver delays no other."""

    def __init__(self, clock: Clock, hooks: Hooks) -> None:
        self.outboxes: dict[str, Outbox] = {}  # by route
        self.attempts = Counter[tuple[str, str]]()  # by route and result
        self.failing: dict[str, bool] = {}  # whether each route's last attempt failed
        self._clock, self._hooks, self._log = clock, hooks, ThrottledLog()
        self._lanes: dict[str, Lane] = {}
        self._heartbeats: dict[str, config.HeartbeatSettings] = {}
        self._changed = asyncio.Event()

    def configure(self, receivers: Sequence[config.Receiver], external_url: str) -> None:
        """Deliver to these receivers from now on. A route that stays keeps its outbox and its attempt in flight."""
        self._heartbeats = {each.name: each for each in receivers if isinstance(each, config.HeartbeatSettings)}
        self._lanes = {
            route.name: self._lane(receiver, route)
            for receiver in receivers
            if not isinstance(receiver, config.HeartbeatSettings)
            for route in routes(receiver, external_url)
        }
        self.outboxes = {name: lane.outbox for name, lane in self._lanes.items()}
        names = [*self._lanes, *self._heartbeats]
        self.failing = {name: self.failing.get(name, False) for name in names}
        self.attempts = Counter({key: self.attempts[key] for key in product(names, get_args(Result))})
        self._changed.set()

    def _lane(self, receiver: config.AlertReceiver, route: Route) -> Lane:
        lane = self._lanes.get(route.name) or Lane(receiver, route, self.outboxes.get(route.name) or Outbox())
        lane.receiver, lane.route = receiver, route
        lane.follow(self._hooks.held())
        lane.catch_up(self._hooks.standing())
        return lane

    def submit(self, notifications: list[Notification]) -> None:
        """Take the news of one evaluation, even if there is none."""
        held = self._hooks.held()
        for lane in self._lanes.values():
            lane.follow(held)
            lane.offer_news(notifications, self._hooks.repeat)
            if lane.is_behind:
                lane.offer_bought(self._hooks.standing(), self._hooks.silenced)

    async def run(self) -> None:
        """Until cancelled, keep one task running for each lane and heartbeat, as the settings change."""
        running: dict[int, asyncio.Task[None]] = {}
        async with open_session() as http, asyncio.TaskGroup() as tasks:
            while True:
                await self._changed.wait()
                self._changed.clear()
                jobs = self._jobs(http)
                for key in running.keys() - jobs.keys():
                    running.pop(key).cancel()
                for key in jobs.keys() - running.keys():
                    running[key] = tasks.create_task(jobs[key]())

    def _jobs(self, http: aiohttp.ClientSession) -> dict[int, Callable[[], Coroutine[Any, Any, None]]]:
        """What should be running, by the identity of its lane or heartbeat."""
        deliveries = {id(lane): partial(self._deliver, http, lane) for lane in self._lanes.values()}
        heartbeats = {id(each): partial(self._beat, http, each) for each in self._heartbeats.values()}
        return {**deliveries, **heartbeats}

    async def drain(self) -> None:
        """Wait until every receiver that is answering has had all of its notifications."""
        while any(lane.outbox.waiting and not self.failing[name] for name, lane in self._lanes.items()):
            await asyncio.sleep(0.05)

    async def _deliver(self, http: aiohttp.ClientSession, lane: Lane) -> None:
        """Send one lane's notifications in order, for ever."""
        backoff = FIRST_BACKOFF
        refreshed = -math.inf
        lane.outbox.repeats.resume(self._clock.now())
        while True:
            if not lane.outbox.waiting:
                refreshed = await self._await_news(http, lane, refreshed)
                continue
            lane.in_flight = notification = lane.outbox.next()
            outcome = await self._send(http, lane, notification)
            lane.in_flight = None
            if outcome.result == "retried":
                await asyncio.sleep(max(outcome.wait, lane.route.pace, backoff * random.uniform(0.5, 1)))
                backoff = min(2 * backoff, MAX_BACKOFF)
                continue
            if outcome.result == "sent":
                lane.delivered(notification, self._clock.now())
            else:
                lane.outbox.set_aside(notification, self._clock.now(), hopeless=outcome.hopeless)
            backoff = FIRST_BACKOFF
            await self._hooks.checkpoint()
            await asyncio.sleep(lane.route.pace)

    async def _send(self, http: aiohttp.ClientSession, lane: Lane, notification: Notification) -> Outcome:
        """Make each of a notification's requests. It counts as sent only if they all were."""
        requests = lane.requests(notification)
        # On disk first: a page that a restarted daemon knows nothing of would never be resolved.
        await self._hooks.checkpoint()
        overall = Outcome("sent", "")
        for place, (incident, build) in enumerate(requests.items()):
            if place:
                await asyncio.sleep(lane.route.pace)
            outcome = await self._attempt(http, lane.route.name, build)
            if outcome.result == "retried":
                return outcome
            if outcome.result == "sent":
                lane.accepted(incident)
            else:
                overall = outcome
        return overall

    async def _await_news(self, http: aiohttp.ClientSession, lane: Lane, refreshed: float) -> float:
        """Sleep until there is news, or it is time to say something again. Returns the time of the last refresh."""
        now = self._clock.now()
        next_refresh = math.inf if lane.route.refresh is None else refreshed + lane.route.refresh
        if next_refresh <= now + _EARLY:
            lane.refresh(self._hooks.standing(), self._is_silenced)
            return now
        if lane.outbox.next_offer <= now + _EARLY:
            self._offer_again(lane.outbox, now)
            return refreshed
        if lane.reminders:
            await self._remind(http, lane)
            return refreshed
        if lane.outbox.repeats.next_due <= now + _EARLY:
            await self._repeat_ending(http, lane)
            return refreshed
        wait = min(next_refresh, lane.outbox.next_offer, lane.outbox.repeats.next_due) - now
        lane.news.clear()
        await at_most(wait if math.isfinite(wait) else None, lane.news.wait())
        return refreshed

    async def _remind(self, http: aiohttp.ClientSession, lane: Lane) -> None:
        """Keep alive what Alertmanager has of a group. This goes round the line, so the refused news still waits."""
        known = lane.outbox.repeats.known_part(lane.reminders.pop(0))
        if known.alerts:
            outcome = await self._attempt(http, lane.route.name, partial(lane.route.request, known))
            await asyncio.sleep(outcome.wait)

    async def _repeat_ending(self, http: aiohttp.ClientSession, lane: Lane) -> None:
        """This is only done while the line is empty, so it overtakes no news."""
        ending = lane.outbox.repeats.first_due()
        outcome = await self._attempt(http, lane.route.name, partial(lane.route.request, ending.notification))
        if outcome.result == "retried":
            ending.due = self._clock.now() + MAX_BACKOFF
            await asyncio.sleep(outcome.wait)
        else:
            lane.outbox.repeats.repeated(ending, self._clock.now(), lane.outbox.open)

    def _offer_again(self, outbox: Outbox, now: float) -> None:
        """Put the refused notification that is due back in line, unless it must wait for a silence to end."""
        refusal = outbox.first_due()
        if self._is_silenced(refusal.notification):
            refusal.due = now + SILENCE_CHECKED_EVERY
        else:
            outbox.offer_again(refusal.notification, self._hooks.standing())

    def _is_silenced(self, notification: Notification) -> bool:
        """Whether silences cover every one of its alerts. They never hold back the end of one."""
        if any(alert.state == "resolved" for alert in notification.alerts):
            return False
        rule, dex = notification.rule, notification.dex
        return all(self._hooks.silenced(rule, dex, alert.token) for alert in notification.alerts)

    async def _beat(self, http: aiohttp.ClientSession, receiver: config.HeartbeatSettings) -> None:
        """Ping a dead-man's switch, but only while the monitor can see."""
        while True:
            if not self._hooks.sighted():
                await asyncio.sleep(min(1.0, receiver.every))
                continue
            outcome = await self._attempt(http, receiver.name, partial(heartbeat.request, receiver))
            pause = receiver.every / 4 if outcome.result == "retried" else receiver.every
            await asyncio.sleep(max(outcome.wait, pause))

    async def _attempt(self, http: aiohttp.ClientSession, name: str, build: Build) -> Outcome:
        outcome = await attempt(http, build, self._clock.wall())
        self.attempts[name, outcome.result] += 1
        if outcome.hopeless:
            fix = "mend the receiver and reload; until then this is not offered again"
            log.error("delivery refused", receiver=name, error=outcome.detail, fix=fix)
        elif outcome.result == "refused":
            log.error("delivery refused", receiver=name, error=outcome.detail)
        elif outcome.result == "retried":
            self._log.warning(name, self._clock.now(), "delivery failed; retrying", receiver=name, error=outcome.detail)
        elif self.failing.get(name):
            log.info("delivery works again", receiver=name)
        self.failing[name] = outcome.result != "sent"
        return outcome
