"""A standard error that never makes the daemon wait, whatever its reader does."""

import io
import json
import os
import select
import threading
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime

MAX_BACKLOG = 1_000_000  # bytes. Beyond it, the oldest lines are dropped.


class LogStream(io.TextIOBase):
    """Writes on a thread of its own, which alone is held up by a full pipe or a paused terminal."""

    def __init__(self, descriptor: int, encoding: str) -> None:
        self._descriptor, self._encoding = descriptor, encoding
        self._backlog: deque[bytes] = deque()
        self._size = 0  # of the backlog and of the line being written
        self._dropped = 0
        self._changed = threading.Condition()
        threading.Thread(target=self._keep_writing, name="log", daemon=True).start()

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        line = str.encode(text, self._encoding, "backslashreplace")
        with self._changed:
            self._backlog.append(line)
            self._size += len(line)
            while self._size > MAX_BACKLOG and self._backlog:
                self._size -= len(self._backlog.popleft())
                self._dropped += 1
            self._changed.notify_all()
        return len(text)

    def drain(self, patience: float) -> None:
        """Wait for the backlog to be written, but no longer than this."""
        with self._changed:
            self._changed.wait_for(lambda: self._size == 0, patience)

    def _keep_writing(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._backlog)
                line = self._backlog.popleft()
                dropped, self._dropped = self._dropped, 0
            with suppress(OSError):  # the reader has gone, or the disk is full
                self._write_all(_note_of(dropped) + line if dropped else line)
            with self._changed:
                self._size -= len(line)
                self._changed.notify_all()

    def _write_all(self, data: bytes) -> None:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:  # whoever shares the descriptor has made it non-blocking
                select.select([], [self._descriptor], [])


def _note_of(dropped: int) -> bytes:
    note = {
        "lines": dropped,
        "event": "log lines were dropped while nothing read them",
        "level": "warning",
        "timestamp": datetime.now(UTC).isoformat().replace("+00:00", "Z"),
    }
    return f"{json.dumps(note)}\n".encode()
