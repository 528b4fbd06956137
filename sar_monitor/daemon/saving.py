"""What one run hands to the next: alerts, undelivered notifications, makers and large accounts."""

import asyncio
import secrets
from collections.abc import Callable

import msgspec

from sar_monitor.alerts import Saved
from sar_monitor.clock import Clock, at_most
from sar_monitor.facts import portfolio_of
from sar_monitor.hyperliquid import REMEMBERED, Ingest
from sar_monitor.hyperliquid.accounts import memory
from sar_monitor.logs import log
from sar_monitor.monitor import Monitor, Step
from sar_monitor.notify import Dispatcher, Outbox
from sar_monitor.notify.merging import merge_outboxes
from sar_monitor.storage import Store

DISK_PATIENCE = 1.0  # a page waits no longer than this to be written down
ACCOUNTS_SAVED_EVERY = 300.0


class _Paging(Saved):
    """Saved as one value, so that what receivers were told and what they are still owed can never disagree."""

    outboxes: dict[str, Outbox]
    run: str = ""  # tells the run that saved it from others
    holdings: dict[str, frozenset[str]] = msgspec.field(default_factory=dict)


class Saving:
    """The last run's state is merged into this one's whenever it can first be read."""

    def __init__(self, store: Store, monitor: Monitor, dispatcher: Dispatcher, ingest: Ingest, clock: Clock) -> None:
        self.on_merged: Callable[[], None] | None = None  # set once there are receivers
        self._store, self._monitor, self._dispatcher = store, monitor, dispatcher
        self._ingest, self._clock = ingest, clock
        self._run = secrets.token_hex(8)
        self._has_inherited = False  # after that, any other state is from a backup, and out of date
        self._accounts_saved_at = clock.now()
        self._unsaved = asyncio.Event()
        store.on_found.append(self._inherit)

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            await self._unsaved.wait()
            self._unsaved.clear()
            self._save_paging()
            await self._store.flush()

    def soon(self) -> None:
        self._unsaved.set()

    def keep(self, step: Step, now: float) -> None:
        """Queue whatever is due after an evaluation."""
        if step.history or step.notifications or step.extremes or step.incidents or step.portfolio_history:
            self._store.save("makers", self._ingest.remember())
            self.soon()
        if now - self._accounts_saved_at >= ACCOUNTS_SAVED_EVERY:
            self._save_accounts()

    async def checkpoint(self) -> None:
        """Write down the state of paging, without waiting long for a slow disk."""
        self._save_paging()
        await at_most(DISK_PATIENCE, self._store.flush())

    def save_all(self) -> None:
        self._save_paging()
        self._store.save("makers", self._ingest.remember())
        self._save_accounts()

    def _save_paging(self) -> None:
        alerts = msgspec.structs.asdict(self._monitor.alerts.saved())
        paging = _Paging(self._dispatcher.outboxes, self._run, self._monitor.holdings.known, **alerts)
        self._store.save("paging", msgspec.json.encode(paging, order="deterministic"))

    def _save_accounts(self) -> None:
        self._accounts_saved_at = self._clock.now()
        self._store.save("accounts", memory.remember(self._ingest.traders))

    def _inherit(self, state: dict[str, bytes]) -> None:
        if self._has_inherited or not state:
            return
        paging = _decoded(state)
        if paging.run == self._run:
            return
        self._has_inherited = True
        if "makers" in state and self._monitor.settings.exchange.sampling.enabled:
            self._ingest.take(REMEMBERED, state["makers"], self._clock.now())
        memory.recall(state.get("accounts", b"{}"), self._ingest.traders)
        self._ingest.dexes.expect(group.dex for group in paging.groups if not portfolio_of(group.dex))
        self._monitor.holdings.restore(paging.holdings)

        alerts, wall = self._monitor.alerts, self._clock.wall()
        endings = alerts.restore(paging, self._clock.now(), wall)
        if self.on_merged is None:
            self._dispatcher.outboxes = paging.outboxes
        else:
            merge_outboxes(self._dispatcher.outboxes, paging.outboxes, alerts.standing(wall), endings)
            self.on_merged()
        self.save_all()


def _decoded(state: dict[str, bytes]) -> _Paging:
    try:
        return msgspec.json.decode(state["paging"], type=_Paging) if "paging" in state else _Paging({})
    except msgspec.DecodeError as error:
        log.error("the saved alert state is damaged; firing alerts will page again", error=str(error))
        return _Paging({})
