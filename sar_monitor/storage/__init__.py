"""What outlives the process: history, the state of alerts and deliveries, and recordings."""

from sar_monitor.storage.backlog import Redating
from sar_monitor.storage.database import FILE_NAME, Database, StorageRefused
from sar_monitor.storage.folder import is_in_use
from sar_monitor.storage.recorder import Recorder
from sar_monitor.storage.recording import RecordingError
from sar_monitor.storage.silences import SilenceFile, SilenceFileError, SilenceFollower
from sar_monitor.storage.store import Store

__all__ = [
    "FILE_NAME",
    "Database",
    "Recorder",
    "RecordingError",
    "Redating",
    "SilenceFile",
    "SilenceFileError",
    "SilenceFollower",
    "StorageRefused",
    "Store",
    "is_in_use",
]
