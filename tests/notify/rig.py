import asyncio
from contextlib import asynccontextmanager, suppress

import msgspec

from sar_monitor.alerts import Alert, Notification
from sar_monitor.config import Settings
from sar_monitor.notify import Dispatcher, Hooks, Outbox
from tests.support.virtual_time import EPOCH


def news(firing=(), resolved=(), reason=None, rule="FewProviders", severity="warning", standing=False):
    def alert(token, ends_at):
        notes = {"summary": f"{token}: 2.0 effective providers", "action": "Flag.", "runbook_url": "http://r/#x"}
        return Alert(token, notes, EPOCH, ends_at)

    alerts = [alert(token, None) for token in firing] + [alert(token, EPOCH + 1) for token in resolved]
    reason = reason or ("changed" if firing else "resolved")
    return Notification(rule, "main", severity, reason, EPOCH, alerts, standing=standing)


def usual(firing=(), resolved=()):
    return news(firing, resolved, severity="info", standing=True)


def hook(receiver, **more):
    return {"type": "webhook", "url": receiver.url, **more}


def configure(dispatcher, *receivers):
    named = [{"name": f"r{place}", **receiver} for place, receiver in enumerate(receivers)]
    dispatcher.configure(Settings.model_validate({"receivers": named}).receivers, "http://monitor.invalid")


@asynccontextmanager
async def dispatching(clock, *receivers, standing=list, sighted=lambda: True, silenced=lambda *_: False, saved=None):
    """`saved` is the outboxes of an earlier run, as JSON."""
    dispatcher = Dispatcher(clock, Hooks(standing, sighted, lambda: asyncio.sleep(0), silenced))
    if saved:
        dispatcher.outboxes = msgspec.json.decode(saved, type=dict[str, Outbox])
    configure(dispatcher, *receivers)
    task = asyncio.create_task(dispatcher.run())
    try:
        yield dispatcher
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
