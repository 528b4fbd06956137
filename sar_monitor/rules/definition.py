"""What a rule is made of."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

from sar_monitor.facts import Facts, Range
from sar_monitor.risk.arrays import Bools

MARKET = ""  # stands for the token in the one alert of a market-wide rule

Verdicts = Mapping[str, bool | None]  # by token: true, false, or None when missing data could change the answer


class Loudness(IntEnum):
    """How loud a true alert should be."""

    STANDING = 0  # it is usual for its market, or too small to matter: `info`
    LOUD = 1  # its rule's severity
    SEVERE = 2  # critical; for a rule that is so anyway, news even if its token has paged lately


class Unit(Enum):
    """How a rule's setting may be written."""

    RATIO = auto()  # above 0, and up to 100%
    RISE = auto()  # from 0, and may pass 100%
    NUMBER = auto()
    USD = auto()
    WINDOW = auto()  # a duration above 0
    DURATION = auto()


class Key(NamedTuple):
    """One of a rule's own settings."""

    unit: Unit
    default: float


@dataclass(frozen=True)
class Rule:
    """One rule's settings, with nothing left to inherit. A key that the rule does not have is 0."""

    enabled: bool
    severity: str
    adapt: bool
    for_: float
    keep_firing_for: float
    group_interval: float
    repeat: float
    exclude: tuple[str, ...] = ()
    threshold: float = 0.0
    window: float = 0.0
    smoothing: float = 0.0
    min_open_interest: float = 0.0
    move: float = 0.0


@dataclass(frozen=True)
class Reading:
    """A rule's figure, in words that hold whether it fires or not."""

    finding: str  # a sentence with the value in it, and no full stop
    value: str
    threshold: str
    usual: str = ""
    cause: str = ""  # a sentence on what changed, or on what it costs
    why_loud: str = ""  # a sentence, if it is another figure than this one that makes the alert page
    side: str = ""
    details: Sequence[str] = ()  # a line each, the most important first


@dataclass(frozen=True)
class Definition:
    """Everything about one rule: its name and defaults, its test of truth and its words."""

    name: str
    severity: str
    action: str  # for a trader, and for an exchange; the latter is the paper's advice where it has any
    judge: Callable[[Facts, Rule], Verdicts]
    describe: Callable[[Facts, Rule, str], Reading]  # given the token; asked only when the rule has an answer
    keys: Mapping[str, Key] = field(default_factory=dict)  # its own settings, which are fields of `Rule`
    per_token: bool = False
    of_portfolios: bool = False  # it judges each portfolio, and no dex

    # The reading's value as a number, given the token, and turned so that twice as much is twice as bad. History keeps
    # the words of an alert's worst moment, or without this of its first.
    badness: Callable[[Facts, Rule, str], float] = lambda *_: 0.0

    # Asked of a true alert, given the token; None is unknown. A rule without this is loud whenever it is true.
    loudness: Callable[[Facts, Rule, str], Loudness | None] | None = None

    # What to remember with an alert while it is true, given the token. It comes back in `Facts.firing`.
    keep: Callable[[Facts, Rule, str], Mapping[str, float]] | None = None

    judges_by_usual: bool = False  # its truth rests on what is usual, whether or not it adapts
    has_struck: bool = False  # it tells of harm that is done, and not of a risk
    prompt: bool = False  # a token that joins others is sent at once, and does not wait for `group_interval`
    muted_by: str | None = None
    memory: Callable[[Facts], float] = lambda _: math.inf  # how far back the history behind its answer goes
    relearns_in: float = 0.0  # the memory that makes up for a lost one; 0 waits for the rule's window to pass
    order: int = 100  # its place in the table


def loud_if(is_news: bool | None) -> Loudness | None:
    if is_news is None:
        return None
    return Loudness.LOUD if is_news else Loudness.STANDING


def above(possible: Range | None, threshold: float) -> Verdicts:
    """The verdict of a market-wide rule on one figure."""
    return {MARKET: possible.exceeds(threshold) if possible else None}


def exactly(value: float) -> Range | None:
    """A figure with no uncertainty, as a range. None if it is unknown (NaN)."""
    return None if math.isnan(value) else Range(value, value)


def any_of(answers: Sequence[bool | None]) -> bool | None:
    """True if any answer is. Otherwise unknown if any is, and False only if all are."""
    if True in answers:
        return True
    return None if None in answers else False


def verdicts(tokens: Sequence[str], *, firing: Bools, clear: Bools) -> Verdicts:
    """Each token's verdict: True if it is marked `firing`, False if `clear`, and None (unknown) if neither."""
    answers = _all_clear(tuple(tokens)).copy()
    for answer, marks in ((None, ~clear), (True, firing)):
        if marks.any():
            answers |= dict.fromkeys(compress(tokens, marks.tolist()), answer)
    return answers


@lru_cache(maxsize=64)
def _all_clear(tokens: tuple[str, ...]) -> dict[str, bool | None]:
    """Nearly every token is, and a copy of this costs far less than an answer for each."""
    return dict.fromkeys(tokens, False)
