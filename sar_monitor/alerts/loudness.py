"""How loud a true alert is. Each rule says whether its alert is news; what is the same for all of them is here."""

from collections.abc import Mapping
from typing import NamedTuple

from sar_monitor.alerts.alert import Alert
from sar_monitor.alerts.annotations import finite
from sar_monitor.alerts.incident import Incident
from sar_monitor.alerts.lifecycle import JITTER, USUAL_KEPT_FOR
from sar_monitor.facts import Facts
from sar_monitor.rules import Definition, Loudness, Rule

TWICE = 2.0  # how much worse than at its last page an alert must be, to page again


class Judge(NamedTuple):
    """For the alerts of one rule on one dex, at one evaluation."""

    definition: Definition
    rule: Rule
    facts: Facts
    elapsed: float
    wall: float
    last_pages: Mapping[str, Incident]  # by token, the worst of the pages that ended within the last week

    def loudness(self, alert: Alert, present: Loudness) -> Loudness:
        """A change must last, just as a rule must be true for a while to fire and false for a while to resolve."""
        wanted = self._wanted(alert, present) if alert.verdict else None
        if wanted is None:
            return present  # missing data changes nothing, and a clearing alert ends as it is
        wait = self.rule.for_ if wanted > present else self.rule.keep_firing_for
        return wanted if self._has_lasted(alert, wanted != present, wait) else present

    def has_doubled(self, alert: Alert) -> bool:
        """Whether capacity has halved since its last page, or since it partly recovered, and so is to page again."""
        if not alert.verdict:
            return False
        badness = self._badness(alert)
        alert.paged_with = min(alert.paged_with or badness, max(badness, 1 / self.rule.threshold))
        if not self._has_lasted(alert, badness >= TWICE * alert.paged_with, self.rule.for_):
            return False
        alert.paged_with, alert.turning = badness, None
        return True

    def _wanted(self, alert: Alert, present: Loudness) -> Loudness | None:
        if not (self.rule.adapt and self.definition.loudness):
            return Loudness.LOUD
        wanted = self.definition.loudness(self.facts, self.rule, alert.token)
        if wanted is Loudness.SEVERE and self.rule.severity == "critical":
            return Loudness.LOUD
        if wanted is Loudness.SEVERE and self.rule.severity != self.definition.severity:
            wanted = Loudness.LOUD  # the user has said how loud this rule is
        if wanted is not None and wanted > present:
            return present if self._has_paged_already(alert, wanted) else wanted
        if present is Loudness.STANDING:
            return wanted
        if wanted is None or self._has_lost_its_past(alert):
            return None
        return present if wanted else Loudness.STANDING  # a severe alert that eases is no new warning

    def _has_paged_already(self, alert: Alert, wanted: Loudness) -> bool:
        """Whether its token has lately had a page that was as loud, and over half as bad."""
        last = self.last_pages.get(alert.token)
        if last is None or (wanted is Loudness.SEVERE and last.severity != "critical"):
            return False
        return self._badness(alert) < TWICE * last.worst.badness

    def _has_lost_its_past(self, alert: Alert) -> bool:
        """History that starts during a crisis makes the crisis look usual."""
        return self.facts.regime.memory < self.wall - (alert.starts_at or self.wall) < USUAL_KEPT_FOR

    def _badness(self, alert: Alert) -> float:
        return finite(self.definition.badness(self.facts, self.rule, alert.token))

    def _has_lasted(self, alert: Alert, is_so: bool, seconds: float) -> bool:
        if not is_so:
            alert.turning = None
            return False
        alert.turning = 0.0 if alert.turning is None else alert.turning + self.elapsed
        return alert.turning + JITTER >= seconds
