"""Delivery of simulated alerts to real receivers. None can be taken for a real one, or touch a real incident."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace

from msgspec import structs

from sar_monitor import config
from sar_monitor.alerts import Alert, Notification
from sar_monitor.clock import Clock, at_most
from sar_monitor.notify.audience import MARK
from sar_monitor.notify.dispatcher import Dispatcher, Hooks
from sar_monitor.notify.trial import short_lived


class Rehearsal(Dispatcher):
    """A dispatcher that marks everything it sends as simulated, and can resolve it all at the end."""

    def __init__(self, clock: Clock, hooks: Hooks) -> None:
        def silenced(rule: str, marked_dex: str, token: str) -> bool:
            return hooks.silenced(rule, marked_dex.removeprefix(f"{MARK}-"), token)

        super().__init__(clock, replace(hooks, standing=self._standing, silenced=silenced))
        self._unmarked_standing = hooks.standing
        self._is_over = False

    def configure(self, receivers: Sequence[config.Receiver], external_url: str) -> None:
        """A heartbeat gets nothing, since a ping would vouch for the real daemon."""
        alerted = [each for each in receivers if not isinstance(each, config.HeartbeatSettings)]
        super().configure([short_lived(each) for each in alerted], external_url)

    def submit(self, notifications: list[Notification]) -> None:
        if not self._is_over:
            super().submit([marked(each) for each in notifications])

    async def end(self, patience: float) -> list[str]:
        """Resolve all that is open, and send nothing more. Gives the receivers that did not take it all."""
        self.submit([each.withdrawn("the demo has ended") for each in self._unmarked_standing()])
        self._is_over = True
        await at_most(patience, self._emptied())
        return [name for name, outbox in self.outboxes.items() if outbox.waiting or outbox.refusals]

    async def _emptied(self) -> None:
        while any(outbox.waiting for outbox in self.outboxes.values()):
            await asyncio.sleep(0.05)

    def _standing(self) -> list[Notification]:
        return [] if self._is_over else [marked(each) for each in self._unmarked_standing()]


def marked(notification: Notification) -> Notification:
    """The dex is in every title, key, label set and group, so another name parts it from the real alert everywhere."""
    return structs.replace(
        notification,
        dex=f"{MARK}-{notification.dex}",
        alerts=[_marked_alert(alert) for alert in notification.alerts],
        extra_labels=notification.extra_labels | {"simulated": "true"},
    )


def _marked_alert(alert: Alert) -> Alert:
    notes = alert.annotations | {"summary": f"[{MARK}] {alert.annotations['summary']}"}
    if "action" in notes:
        notes["action"] = f"None: this is a rehearsal. If it were real: {notes['action']}"
    return structs.replace(alert, annotations=notes)
