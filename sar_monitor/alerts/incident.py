"""What is kept of an alert once it has ended."""

from typing import Literal

from msgspec import Struct

# Whether positions were liquidated, or taken over by the backstop, while an alert was loud.
Outcome = Literal["struck", "passed", "unknown"]


class Worst(Struct, frozen=True):
    """An alert at its worst so far."""

    badness: float  # the rule's own figure, turned so that more is worse
    value: str
    summary: str
    finding: str = ""  # the sentence of the summary that has the value. History does not keep it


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
    outcome: Outcome = "unknown"  # while it fires, only "struck" is known
    meanwhile: str = ""  # what the market did, in words
