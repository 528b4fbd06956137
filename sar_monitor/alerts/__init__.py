"""The life of an alert. Nothing here does I/O or reads a clock.

An alert is pending until its rule has been true for long enough, then firing, then resolved.
A firing alert is either loud, and has its rule's severity, or standing: true but usual for its
market, and so only `info`.

Read `alert` (the records), `lifecycle` (states and notifications), `loudness`, `cover`, and then `engine`.
"""

from sar_monitor.alerts.alert import Alert, Cover, Notification, labels_of
from sar_monitor.alerts.annotations import Links
from sar_monitor.alerts.engine import AlertEngine, silence_of
from sar_monitor.alerts.incident import Incident, Worst
from sar_monitor.alerts.lifecycle import Group
from sar_monitor.alerts.saved import Saved

__all__ = [
    "Alert",
    "AlertEngine",
    "Cover",
    "Group",
    "Incident",
    "Links",
    "Notification",
    "Saved",
    "Worst",
    "labels_of",
    "silence_of",
]
