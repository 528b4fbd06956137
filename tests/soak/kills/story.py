"""One database's story: it is migrated, and then alerts come and go, with a kill at each turn."""

import asyncio
import json
import os
import signal
import time
from collections import Counter
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from sar_monitor.clock import Clock, at_most
from sar_monitor.rules import RULES
from sar_monitor.simulator import Exchange, SimMarket
from tests.soak.kills import disk
from tests.soak.kills.pager import Pager, Told
from tests.support.daemons import SAR_MONITOR, process, webhook, write_config
from tests.support.receiver import receiving

STARTS_WITHIN, OWED_WITHIN = 60.0, 30.0  # seconds; they allow for a busy machine
SAR, CAPACITY, TOKEN = "SlippageAtRiskCritical", "CapacityCritical", "TokenSlippageHigh"


class State(NamedTuple):
    liquidity: float
    firing: set


CLEAR = State(1.0, set())
USUAL = State(0.05, {(SAR, "info"), (TOKEN, "warning")})  # as thin as all its history
CRISIS = State(0.01, {(SAR, "critical"), (CAPACITY, "critical"), (TOKEN, "warning")})

# Each story goes round this, from CLEAR.
TURNS = (("firing", USUAL), ("changing severity", CRISIS), ("changing severity", USUAL), ("resolving", CLEAR))
KILLS_A_STORY = 1 + len(TURNS)

SETTINGS = {
    "interval": "50ms",
    "risk": {"tokens": {"BTC": {"max_slippage": "5%"}}},
    "alerts": {
        "for": "100ms",
        "keep_firing_for": "100ms",
        "rules": {name: {"enabled": name in (SAR, CAPACITY, TOKEN, "MonitorBlind")} for name in RULES},
    },
    "storage": {"path": "data", "retention": "3650d"},
}


@dataclass
class Tally:
    kills: Counter = field(default_factory=Counter)  # by phase, and by how far that had got
    violations: list = field(default_factory=list)
    alerts: int = 0  # that fired and ended
    repeats: int = 0


class Lost(Exception):
    """Something that was owed never came, so the story cannot go on."""


class Life:
    """One run of the installed program."""

    def __init__(self, child):
        self.child = child
        self.evaluations, self.errors = 0, []
        self.decided = asyncio.Event()  # it has logged a notification

    async def read_log(self):
        async for line in self.child.stderr:
            entry = json.loads(line) if line.startswith(b"{") else {"event": line.decode(), "level": "error"}
            if entry["event"].startswith("alert "):
                self.decided.set()
            elif entry["event"] == "evaluated":
                self.evaluations += any(entry["priced"].values())
            elif entry["level"] == "error" or entry["event"].startswith("storage failed"):
                self.errors.append(entry)

    def kill(self):
        os.kill(self.child.pid, signal.SIGKILL)


class Story:
    def __init__(self, folder, rng, tally, after_kill=lambda data: None):
        """`after_kill` is given the daemon's folder, for a test that wants to lose something."""
        self.folder, self.rng, self.tally = folder, rng, tally
        self._data, self._after_kill = folder / "data", after_kill
        self._market, self._pager = SimMarket.paper(1), Pager()
        self._state, self._history, self._last_kill = CLEAR, set(), "no kill"
        self._resume_from = None  # the state to go back to, once a recovery has been told

    async def run(self, turns=TURNS):
        disk.write_format_1(self._data)
        self._audit_disk()
        self._pager.offered.add(Told(SAR, "", "critical", 1_790_000_010.0, None))  # what the old release still owed
        async with Exchange(self._market, Clock(), push_interval=0.05) as exchange, receiving(self._pager):
            self._config = write_config(self.folder, exchange, receivers=[webhook(self._pager)], **SETTINGS)
            try:
                await self._kill_while_migrating()
                for phase, state in turns:
                    await self._kill_at_turn(phase, state)
                await self._finish()
            except Lost as lost:
                self._note(lost)
                self._audit_disk()
        self.tally.repeats += self._pager.repeats

    @asynccontextmanager
    async def _living(self):
        command = SAR_MONITOR, "run", "--config", self._config, "--log-level", "debug"
        async with process(*command, cwd=self.folder, stderr=asyncio.subprocess.PIPE) as child:
            life = self._life = Life(child)
            reading = asyncio.create_task(life.read_log())
            yield life
            await child.wait()
            await reading
        for error in life.errors:
            self._note(f"the daemon logged {error}")

    async def _kill_while_migrating(self):
        async with self._living() as life:
            await self._expect(lambda: (self._data / "lock").exists(), "the daemon opened nothing", STARTS_WITHIN)
            was_writing = self._kill_during_first_write(life)
        contents = self._audit_disk()
        stage = "inside its transaction" if was_writing else "just before"
        self._count("migrating", stage if contents.version == 1 else "just after")

    def _kill_during_first_write(self, life):
        """This blocks the loop, whose timers are too coarse."""
        give_up = time.monotonic() + 2
        while not disk.is_being_written(self._data) and time.monotonic() < give_up:
            time.sleep(0.0002)
        time.sleep(self.rng.uniform(0, 0.008))
        was_writing = disk.is_being_written(self._data)
        life.kill()
        return was_writing

    async def _kill_at_turn(self, phase, state):
        rng, pager, before = self.rng, self._pager, self._state
        aim = rng.choice(("the change", "the decision", "the decision", "the delivery", "the delivery"))
        async with self._living() as life:
            await self._settle(life)
            life.decided.clear()
            pager.attempted.clear()
            if aim == "the delivery":
                pager.behaviour = rng.choice(("accept", "fail", "hang"))
            self._set_market(state)
            if aim == "the change":
                await asyncio.sleep(rng.uniform(0, 0.4))
            else:
                await at_most(OWED_WITHIN, (life.decided if aim == "the decision" else pager.attempted).wait())
                await asyncio.sleep(rng.choice((0, rng.uniform(0, 0.01))))
            life.kill()
        pager.behaviour = "accept"
        self._count(phase, self._stage(life, self._audit_disk()))

        if pager.attempted.is_set() and phase == "firing" and rng.random() < 0.5:
            # The market recovers while the daemon is dead, so only the disk can still tell of the page.
            self._set_market(before)
            self._resume_from = state

    def _stage(self, life, contents):
        if not life.decided.is_set():
            return "before the decision"
        if not self._pager.attempted.is_set():
            return "decided, and on disk" if contents.waiting else "decided, not yet on disk"
        if self._pager.offered - self._pager.accepted:
            return "delivering, not accepted"
        return "delivering, part accepted or not yet noted" if contents.waiting else "just after delivery"

    async def _settle(self, life):
        """After a restart, the pager must come to know the truth, and everything that it was ever offered."""
        await self._expect(lambda: life.evaluations >= 5, "the daemon priced nothing", STARTS_WITHIN)
        await self._expect_pager_to_agree()
        if self._resume_from:
            self._set_market(self._resume_from)
            self._resume_from = None
            await self._expect_pager_to_agree()

    async def _expect_pager_to_agree(self):
        pager = self._pager
        await self._expect(lambda: pager.offered <= pager.accepted, "a notification was never sent again", OWED_WITHIN)
        await self._expect(
            lambda: pager.believed == self._state.firing, "the pager was not told the truth", OWED_WITHIN
        )

    async def _finish(self):
        async with self._living() as life:
            await self._settle(life)
            self._set_market(CLEAR)
            await self._expect_pager_to_agree()
            life.child.terminate()
        if life.child.returncode != 0:
            self._note(f"SIGTERM ended it with {life.child.returncode}")
        self._audit_incidents(self._audit_disk().incidents)

    def _audit_disk(self):
        contents = disk.contents_of(self._data)
        for problem in contents.problems:
            self._note(problem)
        if lost := self._history - contents.history:
            self._note(f"{len(lost)} rows of history were lost")
        self._history = contents.history
        return contents

    def _audit_incidents(self, rows):
        """Each alert was heard to fire and to end, and history has exactly those, with the same times."""
        fired = {alert for alert in self._pager.accepted if alert.end is None}
        ended = sorted(self._pager.accepted - fired)
        if {alert._replace(end=None) for alert in ended} != fired:
            self._note(f"firings and resolutions do not pair up: {sorted(fired)} and {ended}")
        kept = sorted(map(Told._make, rows))
        if len(kept) != len(ended) or not all(map(_is_same, kept, ended)):
            self._note(f"the incidents are {kept}, but the pager heard {ended}")
        self.tally.alerts += len(ended)

    def _set_market(self, state):
        self._state = state
        self._market.set_liquidity(state.liquidity)

    async def _expect(self, condition, otherwise, within):
        deadline = time.monotonic() + within
        while not condition():
            if self._life.child.returncode is not None:
                raise Lost(f"{otherwise}; the daemon ended by itself: {self._life.errors}")
            if time.monotonic() > deadline:
                raise Lost(f"{otherwise}; it believes {self._pager.believed or 'that all is clear'}")
            await asyncio.sleep(0.005)

    def _count(self, phase, stage):
        self.tally.kills[phase, stage] += 1
        self._last_kill = f"{phase} ({stage})"
        self._after_kill(self._data)

    def _note(self, violation):
        self.tally.violations.append(f"{self.folder.name}, after {self._last_kill}: {violation}")


def _is_same(kept, heard):
    """Payloads give times to the millisecond."""
    is_same_alert = (kept.rule, kept.token, kept.severity) == (heard.rule, heard.token, heard.severity)
    return is_same_alert and abs(kept.start - heard.start) < 0.002 and abs(kept.end - heard.end) < 0.002
