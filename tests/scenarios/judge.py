"""Stage 2: judge samples with the default settings, and keep the pages."""

from copy import deepcopy
from typing import NamedTuple

from sar_monitor.config import Settings
from sar_monitor.monitor import Monitor
from tests.scenarios.recording import MONDAY, time_of


class Page(NamedTuple):
    """A firing notification above `info`. Reminders and updates count."""

    time: float
    rule: str
    severity: str
    dex: str
    tokens: tuple[str, ...]
    reason: str


class Judge:
    def __init__(self, dexes):
        self.pages = []
        self._defaults = Settings.model_validate({"exchange": {"dexes": dexes}})
        self._monitor = Monitor(self._defaults, MONDAY)
        self._now = MONDAY

    def take(self, steps):
        for step in steps:
            now = time_of(step)
            self._suit(now - self._now)
            self._now = now
            notifications = self._monitor.judge(step, now, now)
            self.pages += [_page(each, now) for each in notifications if each.firing and each.severity != "info"]
        return self

    def _suit(self, interval):
        """One look at a long step cannot show that a condition did not last, so it counts as having lasted."""
        if interval == self._monitor.settings.interval:
            return
        given = {"exchange": self._defaults.exchange, "interval": interval}
        if interval > self._defaults.alerts.for_:
            given["alerts"] = {"for": "0s"}
        self._monitor.configure(Settings.model_validate(given), self._monitor.trackers)


class Verdict(NamedTuple):
    calm: list[Page]
    incidents: list[tuple]  # each incident, with the pages since it began


def judge(recording):
    calm = Judge([sample.dex for sample in recording.calm[0]])
    incidents, crisis, after_crisis = [], None, None
    judged = 0.0
    for incident in sorted(recording.incidents, key=lambda each: each.branch):
        calm.take(_between(recording.calm, judged, incident.branch))
        judged = incident.branch
        branch = deepcopy(calm) if incident.branch else Judge(["main"])
        pages = _pages_of(incident, branch)
        if incident.name == "first crisis":
            crisis, after_crisis = incident, branch
            continue
        incidents.append((incident, pages))
        if incident.name == "sudden" and crisis:
            # The week between the two crises is the calm run's own.
            after_crisis.take(_between(recording.calm, time_of(crisis.steps[-1]) - MONDAY, incident.branch))
            incidents.append((incident._replace(name="second sudden"), _pages_of(incident, after_crisis)))
    calm.take(_between(recording.calm, judged, float("inf")))
    return Verdict(calm.pages, incidents)


def _pages_of(incident, branch):
    return [page for page in branch.take(incident.steps).pages if page.time > incident.began]


def _between(steps, after, until):
    return [step for step in steps if after < time_of(step) - MONDAY <= until]


def _page(notification, now):
    tokens = tuple(alert.token for alert in notification.alerts if alert.token)
    return Page(now, notification.rule, notification.severity, notification.dex, tokens, str(notification.reason))
