"""What a case must give. Each looks at the stretch from `since` to `until`, in seconds from the start of the case."""

from collections import Counter
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from tests.scenarios.judge import ALL_CLEAR, NEW, REMINDER, UPDATE
from tests.scenarios.recording import DAY, HOUR, MINUTE

VICTIM = "the token"  # the one that the case happens to
MARKET = ""  # no token: a market-wide alert


class Outcome(NamedTuple):
    heard: list  # of `Heard`, timed from the start of the case
    victim: str | None


@dataclass(frozen=True)
class Must:
    """Each field that is not None narrows the notifications that it looks at."""

    until: float
    severity: str | None = None
    _: KW_ONLY
    since: float = 0.0
    dex: str | None = "main"
    rule: str | None = None
    about: str | None = None  # `VICTIM`, `MARKET` or a token's name

    def _matching(self, outcome):
        about = outcome.victim if self.about == VICTIM else self.about
        return [
            each
            for each in outcome.heard
            if self.severity in (None, each.severity)
            and self.dex in (None, each.dex)
            and self.rule in (None, each.rule)
            and (self.about is None or about in each.tokens)
        ]

    def _found(self, outcome, *kinds):
        return [each for each in self._matching(outcome) if each.kind in kinds and self.since < each.time <= self.until]

    @property
    def _subject(self):
        words = ["market-wide" if self.about == MARKET else "", self.severity, self.rule or "page"]
        return " ".join(filter(None, [*words, f"on {self.about}" if self.about else ""]))

    @property
    def _stretch(self):
        return span(self.until - self.since) + (f" from {span(self.since)}" if self.since else "")


@dataclass(frozen=True, kw_only=True)
class Page(Must):
    """A new page. With `event`, the time is given as a lead on that."""

    event: float | None = None

    def __str__(self):
        when = f"{span(self.event - self.until)} ahead" if self.event else f"in {self._stretch}"
        return f"{self._subject} {when}"

    def check(self, outcome):
        pages = [each for each in self._matching(outcome) if each.kind == NEW and each.time > self.since]
        if not pages:
            return "no such page", False
        first = pages[0]
        when = f"{span(self.event - first.time)} ahead" if self.event else span(first.time - self.since)
        return f"{when}: {first}", first.time <= self.until


@dataclass(frozen=True, kw_only=True)
class AtMost(Must):
    """So many new pages. With `reminders`, these and updates count too."""

    pages: int
    reminders: bool = False
    but: str | None = None  # a rule that does not count

    def __str__(self):
        count = f"at most {self.pages}" if self.pages else "no"
        notes = [f"but {self.but}" if self.but else "", "or reminder" if self.reminders else ""]
        return " ".join(filter(None, [count, self._subject, *notes, "in", self._stretch]))

    def check(self, outcome):
        firing = [each for each in self._found(outcome, NEW, REMINDER, UPDATE) if each.rule != self.but]
        counted = [each for each in firing if self.reminders or each.kind == NEW]
        return tally(firing), len(counted) <= self.pages


@dataclass(frozen=True, kw_only=True)
class NoPage(AtMost):
    pages: int = 0


@dataclass(frozen=True)
class NoAllClear(Must):
    def __str__(self):
        return f"no all-clear in {self._stretch}"

    def check(self, outcome):
        found = self._found(outcome, ALL_CLEAR)
        return (f"at {span(found[0].time)}: {found[0]}" if found else "none"), not found


@dataclass(frozen=True)
class StaysLoud(Must):
    """From the first such page on, the receiver always has one open."""

    def __str__(self):
        return f"{self._subject} open for {self._stretch}"

    def check(self, outcome):
        heard = [each for each in self._matching(outcome) if self.since < each.time <= self.until]
        is_open, any_open_at = {}, {}
        for each in heard:
            is_open[each.rule, each.dex, each.severity] = each.is_open
            any_open_at[each.time] = any(is_open.values())  # one may end as another begins
        if not any(any_open_at.values()):
            return "never loud", False
        began = min(time for time, loud in any_open_at.items() if loud)
        quiet = [time for time, loud in any_open_at.items() if time > began and not loud]
        if quiet:
            return f"quiet at {span(quiet[0])}", False
        return f"throughout; {tally(heard)}", True


def tally(heard):
    """New pages by kind, and then the others."""
    new = Counter(f"{each.severity} {each.dex} {each.rule}" for each in heard if each.kind == NEW)
    kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(new.items()))
    others = Counter(each.kind for each in heard)
    text = f"{new.total()} new{f' ({kinds})' if new else ''}, {others[REMINDER]} reminders"
    return text + (f", {others[UPDATE]} updates" if others[UPDATE] else "")


def span(seconds):
    for unit, name, least in ((DAY, "d", 2 * DAY), (HOUR, "h", HOUR)):
        if abs(seconds) >= least:
            return f"{round(seconds / unit, 1):g} {name}"
    return f"{round(seconds / MINUTE, 1):g} min"
