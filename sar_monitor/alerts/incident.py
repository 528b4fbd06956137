"""What is kept of an alert once it has ended."""

from msgspec import Struct


class Worst(Struct, frozen=True):
    """An alert at its worst so far."""

    badness: float  # the rule's own figure, turned so that more is worse
    value: str
    summary: str


class Incident(Struct, frozen=True):
    """One alert at one severity, from start to end."""

    rule: str
    dex: str
    token: str
    severity: str
    standing: bool
    start: float  # system time
    end: float | None  # None while it fires
    worst: Worst
