"""The life of an alert: pending, firing and resolved, loud or standing. Nothing here does I/O or reads a clock."""

from sar_monitor.alerts.annotations import Links
from sar_monitor.alerts.engine import AlertEngine, silence_of
from sar_monitor.alerts.incident import Incident, Worst
from sar_monitor.alerts.lifecycle import Alert, Group, Notification, labels_of

__all__ = ["Alert", "AlertEngine", "Group", "Incident", "Links", "Notification", "Worst", "labels_of", "silence_of"]
