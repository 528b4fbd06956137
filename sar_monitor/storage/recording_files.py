"""The folder of recordings: a file an hour, within a cap on their total size. Every method blocks."""

import gzip
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from sar_monitor.storage import recording
from sar_monitor.storage.recording import SUFFIX, Event, Header

HOUR = 3_600
# As shares of the cap. Between them they leave room for a file's last write, which takes it over its share.
ONE_FILE, OLD_FILES = 1 / 8, 3 / 4


class RecordingFiles:
    def __init__(self, folder: Path, cap: float, header: Header) -> None:
        """`cap` is in bytes. Each file starts with `header`, so that it can be replayed alone."""
        self._folder, self._cap, self._header = folder, cap, header
        self._file: gzip.GzipFile | None = None
        self._hour = 0.0

    def write(self, events: list[Event], now: float) -> None:
        """Raises `OSError`, after which the next write starts a new file."""
        if not events:
            return
        try:
            file = self._file_for(now)
            file.write(b"".join(map(recording.line, events)))
            file.flush()  # so that a crash loses a second at most
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()

    def _file_for(self, now: float) -> gzip.GzipFile:
        """The open file, or a new one if that is full or of another hour."""
        if self._file and now // HOUR == self._hour and self._size_of(self._file) <= ONE_FILE * self._cap:
            return self._file
        self.close()
        self._folder.mkdir(parents=True, exist_ok=True)
        self._delete_oldest()
        stamp = datetime.fromtimestamp(now, UTC).strftime("%Y%m%dT%H%M%S.%f")[:-3]
        self._hour = now // HOUR
        self._file = gzip.GzipFile(self._folder / f"{stamp}Z{SUFFIX}", "ab", compresslevel=3)
        self._file.write(recording.first_lines(self._header, now))
        return self._file

    @staticmethod
    def _size_of(file: gzip.GzipFile) -> int:
        """Found by name, so that a file that someone has deleted is noticed."""
        return Path(file.name).stat().st_size

    def _delete_oldest(self) -> None:
        """Make room for the next file. Empty ones, which a full disk leaves, go too."""
        room = OLD_FILES * self._cap
        for path in sorted(self._folder.glob(f"*{SUFFIX}"), reverse=True):
            size = path.stat().st_size
            room -= size
            if room < 0 or not size:
                path.unlink()
