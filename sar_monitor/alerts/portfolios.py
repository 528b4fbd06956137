"""What alerts need to remember of portfolios: what closing each usually costs, and what each holds."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping

from sar_monitor.facts import PortfolioReport, PortfolioSample

MEMORY = 7 * 86_400.0
READ_EVERY = 600.0
MIN_READINGS = 6
FIRST_POLL = 90.0  # seconds for which a new portfolio is waited for; after that it may hold any token


class UsualCosts:
    """Exit cost as a share of the positions' value: each portfolio's median over a week. Times are steady."""

    def __init__(self) -> None:
        self._readings = defaultdict[str, dict[float, float]](dict)  # by name, then by the start of each stretch

    def learn(self, samples: Iterable[PortfolioSample]) -> None:
        """They may come in any order, and more than once."""
        for sample in samples:
            if sample.notional > 0 and math.isfinite(sample.cost.now):
                stretch = sample.time // READ_EVERY * READ_EVERY
                self._readings[sample.name].setdefault(stretch, sample.cost.now / sample.notional)

    def share(self, name: str, now: float) -> float:
        """NaN until there is an hour to go by."""
        readings = self._readings[name] = {at: share for at, share in self._readings[name].items() if at > now - MEMORY}
        past = [share for at, share in readings.items() if at + READ_EVERY <= now]
        return statistics.median(past) if len(past) >= MIN_READINGS else math.nan


class Holdings:
    """The tokens of each portfolio. Only a whole view of one can show that it has sold a token."""

    def __init__(self) -> None:
        self.known: dict[str, frozenset[str]] = {}  # of those that have been seen whole; it is saved
        self._may_hold_any: set[str] = set()
        self._since: dict[str, float] = {}

    def observe(self, reports: Mapping[str, PortfolioReport], now: float) -> None:
        self._since = {name: self._since.get(name, now) for name in reports}
        known = {}
        for name, report in reports.items():
            tokens = frozenset(position.token for position in report.positions)
            if not (math.isnan(report.equity) and math.isnan(report.notional)):
                known[name] = tokens
            elif name in self.known:
                known[name] = tokens | self.known[name]
        self.known = known
        self._may_hold_any = {name for name in reports.keys() - known.keys() if now - self._since[name] >= FIRST_POLL}

    def restore(self, saved: Mapping[str, frozenset[str]]) -> None:
        self.known = {**saved, **self.known}

    @property
    def tokens(self) -> dict[str, frozenset[str] | None]:
        """None for one that may hold any token."""
        return {**dict.fromkeys(self._may_hold_any), **self.known}
