"""Noticing that the exchange sends only one view of a coin, whether or not it says so.

Such an exchange may still answer each subscription with a snapshot. Those would pass for a whole book at every renewal,
and end the outage for some seconds. So once one view has come alone, only several pushes of more are believed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sar_monitor.hyperliquid.ingest.survey import Frame

ONE_PUSH = 250  # milliseconds; frames that are closer together are of one push, even if their times differ
REPEATS_TO_DOUBT = 2
PUSHES_TO_TRUST = 4  # more than the snapshots of a renewal and the push after them


@dataclass(slots=True)
class Views:
    """Of one token."""

    only_one: bool = False
    _time: int = 0
    _alone: int | None = None  # the figures of the last frame, if it came alone
    _repeats: int = 0  # pushes in a row that brought just that view again
    _varied: int = 0  # and those in a row that did not

    def note(self, frames: Sequence[Frame], time: int) -> None:
        """`frames` are all that have come with that time."""
        alone = frames[0].figures if len(frames) == 1 else None
        is_same = alone is not None and alone == self._alone
        if not is_same:
            self._repeats = 0
        if abs(time - self._time) > ONE_PUSH:
            self._repeats += is_same
            self._varied = 0 if is_same else self._varied + 1
        self._time, self._alone = time, alone
        if self._repeats >= REPEATS_TO_DOUBT:
            self.only_one = True
        elif self._varied >= PUSHES_TO_TRUST:
            self.only_one = False
