"""A case: what happens to a calm market, and what that must give."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from tests.scenarios.recording import DAY, HOUR


def utc(text):
    return datetime.fromisoformat(f"{text}Z").timestamp()


class Calm(NamedTuple):
    """A run of the calm market from a first start. Cases that name the same one branch off it."""

    start: float = utc("2026-04-08T08:00")  # a Wednesday, so five days later is a Monday. No holiday is near.
    shape: str = "real"  # or "paper"


class Size(NamedTuple):
    main: int
    xyz: int


SMALL, FULL = Size(30, 20), Size(178, 88)


@dataclass(frozen=True)
class Case:
    """It is played until its last `must` is decided. With no `changes`, it is a stretch of the calm run itself."""

    name: str
    changes: list
    must: list
    after: float = 5 * DAY  # of calm, in whole hours
    calm: Calm = Calm()  # noqa: RUF009
    step: float = HOUR  # far from any jump

    @property
    def began(self):
        return self.calm.start + self.after

    @property
    def lasts(self):
        return max(must.until for must in self.must)


class Row(NamedTuple):
    """One line of the table."""

    case: str
    must: str
    measured: str
    holds: bool
