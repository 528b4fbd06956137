"""Hearing SIGHUP from the start, when there is not yet a daemon to reload. By default it would end the process.

This is imported before anything slow, so it must import nothing slow itself.
"""

import signal
from collections.abc import Callable


class Hangups:
    """Passes each SIGHUP to the `listener`, or notes that one was `missed` while there was none."""

    def __init__(self) -> None:
        self.listener: Callable[[], object] | None = None
        self.missed = False

    def start_hearing(self) -> None:
        signal.signal(signal.SIGHUP, self._hear)

    def _hear(self, *_: object) -> None:
        if self.listener:
            self.listener()
        else:
            self.missed = True


hangups = Hangups()
