"""Getting notifications to receivers: in order, at least once, and without one receiver holding up another."""

from sar_monitor.notify.dispatcher import Dispatcher, Hooks
from sar_monitor.notify.message import heading
from sar_monitor.notify.outbox import Outbox
from sar_monitor.notify.trial import try_receivers

__all__ = ["Dispatcher", "Hooks", "Outbox", "heading", "try_receivers"]
