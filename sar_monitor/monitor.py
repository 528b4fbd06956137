"""The step that every mode shares: evaluate the market, update the measures over time, and judge the rules.

It does no I/O and reads no clock. The daemon, the demo and a replay differ only in where state and time come from.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from sar_monitor.alerts import AlertEngine, Incident, Notification
from sar_monitor.alerts.portfolios import Holdings, UsualCosts
from sar_monitor.config import Settings
from sar_monitor.evaluation import Report, Sample, evaluate, for_history, method_of, samples_of
from sar_monitor.evaluation.portfolios import evaluate_portfolios
from sar_monitor.facts import Facts, Notes, PortfolioFacts, PortfolioReport, PortfolioSample, figures, places_of
from sar_monitor.market import Market
from sar_monitor.regime import STORED_EVERY, Extremes, Regime, RegimeTracker

MIN_START_UP = 15.0  # seconds that connecting and subscribing may take, however short `stale_after` is


@dataclass(frozen=True)
class Step:
    """All that comes of one evaluation."""

    report: Report
    regimes: dict[str, Regime]
    notifications: list[Notification]
    history: list[Sample]  # those to store, stamped with system time
    extremes: list[Sample] = field(default_factory=list)  # likewise
    incidents: list[Incident] = field(default_factory=list)  # those that have just ended
    portfolios: dict[str, PortfolioReport] = field(default_factory=dict)  # by name
    portfolio_history: list[PortfolioSample] = field(default_factory=list)  # those to store


class _Stored(NamedTuple):
    """What a dex last had stored. A later minute comes after it, and so does a steady sample of the same one."""

    minute: int
    steady: bool

    @classmethod
    def of(cls, sample: Sample) -> Self:
        return cls(math.floor(sample.time / STORED_EVERY), steady=not math.isnan(figures.STEADY_RAW_SAR.of(sample)))


class Monitor:
    """Holds what lasts from one evaluation to the next: alerts, and each dex's past."""

    def __init__(self, settings: Settings, started: float) -> None:
        self.alerts, self.extremes = AlertEngine(), Extremes()
        self.holdings, self.usual_costs = Holdings(), UsualCosts()
        self._portfolios_stored: dict[str, _Stored] = {}
        self.configure(settings, track(settings, ()))
        self._stored: dict[str, _Stored] = {}
        self.replica = ""  # words that tell this daemon from others, such as "on host-a"
        self.restart(started)

    def restart(self, started: float) -> None:
        """Allow for start-up again, with the alerts and the history as they are."""
        self._started = self._last = started
        self._seen: set[str] = set()  # dexes that have had a headline

    def configure(self, settings: Settings, trackers: dict[str, RegimeTracker]) -> None:
        self.settings, self.trackers, self._method = settings, trackers, method_of(settings)
        retune(trackers, settings)

    def learn(self, trackers: dict[str, RegimeTracker]) -> None:
        """Take these in place of the same dexes' own, which remember less."""
        self.configure(self.settings, self.trackers | trackers)
        if self._stored:
            self.alerts.history_found(trackers)

    def step(self, market: Market, now: float, wall: float, outage: str = "") -> Step:
        """`outage` is what the feed knows of why data may be missing."""
        report = evaluate(market, self.settings, now)
        samples = [
            for_history(sample, report.dexes[sample.dex]) if self._is_due(sample) else sample
            for sample in map(self._with_own_fund, samples_of(report, self._method))
        ]
        notes = {name: dex.notes(outage, self.replica) for name, dex in report.dexes.items()}
        all_facts = self._observe(samples, now, wall, notes)
        portfolios = self._price_portfolios(market, report)
        notifications = self._apply_rules(all_facts + self._observe_portfolios(portfolios, now), now, wall)
        regimes = {facts.sample.dex: facts.regime for facts in all_facts}
        due = [facts.sample for facts in all_facts if not facts.starting and self._is_due(facts.sample)]
        self._stored |= {sample.dex: _Stored.of(sample) for sample in due}
        history = [replace(sample, time=wall) for sample in due]
        extremes = [each for sample in samples for each in self.extremes.take(sample, wall)]
        incidents, portfolio_history = self.alerts.finished_incidents(), self._portfolios_due(portfolios, now, wall)
        return Step(report, regimes, notifications, history, extremes, incidents, portfolios, portfolio_history)

    def judge(self, samples: Sequence[Sample], now: float, wall: float) -> list[Notification]:
        """The rest of a step, for samples that were computed elsewhere: one of each dex."""
        return self._apply_rules(self._observe(samples, now, wall, {}), now, wall)

    def _price_portfolios(self, market: Market, report: Report) -> dict[str, PortfolioReport]:
        if not self.settings.portfolios:
            return {}
        thin = {dex: self.trackers[dex].thin_books() for dex in report.dexes}
        return evaluate_portfolios(self.settings.portfolios, market, report, thin)

    def _with_own_fund(self, sample: Sample) -> Sample:
        return replace(sample, method=sample.method._replace(fund=str(self.settings.risk.fund_of(sample.dex))))

    def _observe(self, samples: Sequence[Sample], now: float, wall: float, notes: Mapping[str, Notes]) -> list[Facts]:
        young = now - self._started < max(self.settings.exchange.stale_after, MIN_START_UP)
        self._seen |= {sample.dex for sample in samples if sample.has_headline}
        return [
            facts_of(
                sample,
                self._regime(sample, now, wall),
                self.settings,
                starting=young and sample.dex not in self._seen,
                notes=notes.get(sample.dex),
            )
            for sample in samples
        ]

    def _observe_portfolios(self, reports: Mapping[str, PortfolioReport], now: float) -> list[Facts]:
        self.holdings.observe(reports, now)
        self.usual_costs.learn(PortfolioSample.of(report, now) for report in reports.values())
        all_facts = []
        for each in self.settings.portfolios:
            report = reports[each.name]
            limit = each.max_exit_cost.usd(report.notional) if each.max_exit_cost else None
            usual = self.usual_costs.share(each.name, now)
            all_facts.append(Facts.of_portfolio(PortfolioFacts(report, limit, usual), now))
        return all_facts

    def _portfolios_due(self, reports: Mapping[str, PortfolioReport], now: float, wall: float) -> list[PortfolioSample]:
        """The first evaluation of each minute is stored, and its first with a known cost too if that came later."""
        due = []
        for name, report in reports.items():
            stored = _Stored(math.floor(now / STORED_EVERY), steady=not math.isnan(report.cost.now))
            if name not in self._portfolios_stored or stored > self._portfolios_stored[name]:
                self._portfolios_stored[name] = stored
                due.append(PortfolioSample.of(report, wall))
        return due

    def _apply_rules(self, all_facts: Sequence[Facts], now: float, wall: float) -> list[Notification]:
        # Time in which nothing was evaluated, as in a paused process, shows nothing about the market.
        elapsed, self._last = min(now - self._last, 2 * self.settings.interval), now
        for facts in all_facts:
            self.alerts.judge(facts, self.settings.alerts, elapsed, wall)
        self.alerts.end_other_dexes({facts.sample.dex for facts in all_facts}, wall)
        return self.alerts.notifications(self.settings.alerts, now, wall)

    def _regime(self, sample: Sample, now: float, wall: float) -> Regime:
        if sample.dex not in self.trackers:
            self.trackers[sample.dex] = RegimeTracker(self.settings.for_dex(sample.dex))
        loud_since = self.alerts.loud_since(sample.dex, self.settings.alerts, now, wall)
        return self.trackers[sample.dex].observe(sample, wall, loud_since)

    def _is_due(self, sample: Sample) -> bool:
        """The first evaluation of each minute is stored, and its first steady one too if that came later."""
        last = self._stored.get(sample.dex)
        return last is None or _Stored.of(sample) > last


def facts_of(
    sample: Sample, regime: Regime, settings: Settings, *, starting: bool = False, notes: Notes | None = None
) -> Facts:
    """What the rules are given of one dex."""
    risk = settings.risk
    return Facts(
        sample=sample,
        regime=regime,
        places=places_of(sample.tokens),
        starting=starting,
        notes=notes or Notes(),
        alpha=risk.alpha,
        min_coverage=risk.min_coverage,
        max_slippage={name: own.max_slippage for name, own in risk.tokens.items() if own.max_slippage},
        low_capacity=settings.alerts.rule("CapacityLow").threshold,
        critical_capacity=settings.alerts.rule("CapacityCritical").threshold,
    )


def track(settings: Settings, history: Iterable[Sample]) -> dict[str, RegimeTracker]:
    """A tracker for each watched dex that `history` has, which remembers it."""
    trackers: dict[str, RegimeTracker] = {}
    for sample in history:
        if settings.exchange.watches(sample.dex):
            if sample.dex not in trackers:
                trackers[sample.dex] = RegimeTracker(settings.for_dex(sample.dex))
            trackers[sample.dex].recall(sample)
    return trackers


def retune(trackers: Mapping[str, RegimeTracker], settings: Settings) -> bool:
    """Have each dex's tracker follow these settings. False if any must learn its history again."""
    followed = [tracker.retune(settings.for_dex(dex)) for dex, tracker in trackers.items()]
    return all(followed)
