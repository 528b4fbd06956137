"""The running process: the parts, and what wires them together."""

from sar_monitor.daemon.daemon import Daemon
from sar_monitor.daemon.observer import Observer

__all__ = ["Daemon", "Observer"]
