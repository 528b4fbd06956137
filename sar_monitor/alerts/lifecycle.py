"""How the alerts of one rule move from pending to firing to resolved, and when receivers should hear of it."""

from collections.abc import Set
from functools import cached_property
from typing import Self

from msgspec import Struct, field
from msgspec.structs import replace

from sar_monitor.alerts.alert import Alert, Cover, Ending, Notification, Reason, withdrawn_copy
from sar_monitor.alerts.annotations import Wording, looking_back
from sar_monitor.alerts.incident import Incident, Worst
from sar_monitor.alerts.meanwhile import Meanwhile
from sar_monitor.rules import Loudness, Rule, Verdicts
from sar_monitor.text import duration, printable

GroupKey = tuple[str, str, Loudness]  # with the rule and the dex

JITTER = 0.01  # twelve 5-second intervals make a minute, even if the last one came a moment early
USUAL_KEPT_FOR = 7 * 86_400.0  # for so long, what is usual comes from before a loud alert
_OLD_FIGURES = 120.0  # a message gives the age of figures that are older


class Group(Struct, dict=True):
    """The equally loud alerts of one rule on one dex, and what receivers were last told of them.

    A hundred alerts can stand for weeks, so an alert that is merely still true is not worded at every evaluation.
    Call `catch_up` before reading the annotations in `alerts`. Notifications have done so already.
    """

    rule: str
    dex: str
    severity: str
    alerts: dict[str, Alert] = field(default_factory=dict)  # pending and firing
    ended: dict[str, Alert] = field(default_factory=dict)  # resolved, but receivers think that they are firing
    told: set[str] = field(default_factory=set)  # the tokens that receivers think are firing
    told_at: float = 0.0  # the steady time of the last notification
    standing: bool = False
    extra_labels: dict[str, str] = field(default_factory=dict)
    has_news: bool = False  # its next update must not wait for `group_interval`
    has_successor: bool = False  # it has taken over an alert from another group, which must end there first
    finished: list[Incident] = field(default_factory=list)  # for history to collect
    finished_pages: list[Incident] = field(
        default_factory=list
    )  # those of them that woke someone, and ran their course
    severe: bool = False
    halvings: int = 0  # of capacity, since the first page
    covered_by: tuple[Cover, ...] = ()
    told_covered_by: tuple[Cover, ...] = ()
    covers: list[str] = field(default_factory=list)  # a line for each group that it speaks for
    upgraded_at: float | None = None  # the system time, if it was paging when an older release handed over

    @classmethod
    def new(cls, name: str, dex: str, loudness: Loudness, rule: Rule) -> Self:
        standing, severe = loudness is Loudness.STANDING, loudness is Loudness.SEVERE
        return cls(name, dex, _severity(loudness, rule), standing=standing, severe=severe)

    @property
    def loudness(self) -> Loudness:
        if self.standing:
            return Loudness.STANDING
        return Loudness.SEVERE if self.severe else Loudness.LOUD

    @property
    def key(self) -> GroupKey:
        return self.rule, self.dex, self.loudness

    @property
    def firing(self) -> dict[str, Alert]:
        return {token: alert for token, alert in self.alerts.items() if alert.state == "firing"}

    @cached_property
    def _put_off(self) -> dict[str, Wording]:
        """By token, the wording that an alert is owed. It is no field, so it is not saved."""
        return {}

    def catch_up(self) -> None:
        """Bring every alert's words up to the last evaluation."""
        for token in list(self._put_off):
            self._catch_up(token)

    def _catch_up(self, token: str) -> None:
        wording = self._put_off.pop(token, None)
        if wording:
            wording.annotate(self.alerts[token])

    def advance(self, verdicts: Verdicts, wording: Wording, elapsed: float) -> None:
        """Take in one evaluation. An unknown answer stops an alert's timers without resetting them."""
        for token, verdict in verdicts.items():
            if verdict and token not in self.alerts:
                self.alerts[token] = Alert(token, {"summary": ""})
            if token in self.alerts:
                self._advance_one(self.alerts[token], verdict, wording, elapsed)

    def _advance_one(self, alert: Alert, verdict: bool | None, wording: Wording, elapsed: float) -> None:
        rule, keep = wording.rule, wording.definition.keep
        is_firing = alert.state == "firing"
        may_be_sent = is_firing or (alert.held or 0) + elapsed + JITTER >= rule.for_
        if may_be_sent:
            self._watch_meanwhile(alert, wording, elapsed)
        if not verdict:
            self._catch_up(alert.token)  # it keeps the figures of its last true moment
        alert.verdict = verdict
        if is_firing:
            alert.age += elapsed
        if verdict is None or self._cleared_unannounced(alert):
            return
        if verdict and keep:
            alert.kept = dict(keep(wording.facts, rule, alert.token))
        if may_be_sent:
            self._word(alert, wording)
        else:
            self._put_off[alert.token] = wording  # most pending alerts are never read
        if is_firing:
            self._advance_firing(alert, wording, elapsed)
        else:
            self._advance_pending(alert, rule, elapsed, wording.wall)

    def _watch_meanwhile(self, alert: Alert, wording: Wording, elapsed: float) -> None:
        """Follow the market under a loud alert, so that its ending can say what happened."""
        if self.standing or not wording.words or wording.definition.of_portfolios:
            return
        held = {alert.token: 0.0} if wording.definition.has_struck else {}  # the takeover is what began it
        alert.meanwhile = alert.meanwhile or Meanwhile(seen_at=alert.starts_at or wording.wall, backstop_held=held)
        alert.meanwhile.see(wording.facts, alert.token, wording.wall, elapsed)

    def _word(self, alert: Alert, wording: Wording) -> None:
        """History needs the words of an alert's worst moment, so those cannot wait for a reader."""
        if self.standing and not wording.words:
            return  # only the badness of a page bears on later pages
        self._put_off[alert.token] = wording
        if wording.is_worst_yet(alert):
            self._catch_up(alert.token)

    def _cleared_unannounced(self, alert: Alert) -> bool:
        """Whether it fired and cleared between two updates of its group. It keeps its figures until the next."""
        is_unannounced = bool(self.told) and alert.token not in self.told
        return is_unannounced and not alert.verdict and alert.state == "firing"

    def _advance_pending(self, alert: Alert, rule: Rule, elapsed: float, wall: float) -> None:
        if not alert.verdict:
            self.end(alert.token, wall)
        elif _hold(alert, elapsed) + JITTER >= rule.for_:
            self._fire(alert.token, wall)

    def _advance_firing(self, alert: Alert, wording: Wording, elapsed: float) -> None:
        if alert.verdict:
            alert.held = None
            return
        if _hold(alert, elapsed) + JITTER < wording.rule.keep_firing_for:
            return
        has_become_usual = wording.wall - (alert.starts_at or 0.0) >= USUAL_KEPT_FOR
        if has_become_usual and wording.definition.judges_by_usual:
            subject = f"{self.rule} for {printable(alert.token)}" if alert.token else self.rule
            summary = f"{subject} has ended, which may be no recovery: after a week, thin books count as usual"
            self.withdraw(alert.token, summary, wording.wall)
        else:
            self.end(alert.token, wording.wall)

    def _fire(self, token: str, wall: float) -> None:
        # If receivers never heard that it ended, then to them it is still the same alert.
        earlier = self.ended.pop(token, None)
        alert = self.alerts[token]
        alert.starts_at = earlier.starts_at if earlier else wall
        alert.held = None
        if earlier and earlier.worst:
            alert.note(earlier.worst)
        if earlier and earlier.meanwhile:
            alert.meanwhile = earlier.meanwhile

    def end(self, token: str, wall: float) -> None:
        """Remove an alert. If receivers think that it is firing, it is kept in `ended` until they are told."""
        alert = self._finish(token, wall)
        if alert.starts_at is not None and token in self.told:
            alert.ends_at = max(wall, alert.starts_at)
            self.ended[token] = alert

    def withdraw(self, token: str, summary: str, wall: float) -> None:
        """End an alert that has not cleared. The summary says why."""
        self._catch_up(token)
        alert = self.alerts[token]
        alert.annotations, alert.ending = alert.annotations | {"summary": summary}, "withdrawn"
        self.end(token, wall)

    def hand_over(self, token: str, other: "Group", wall: float) -> None:
        """Move an alert to a louder or a quieter group.

        To a receiver, another severity is another alert. So this one ends, and its successor starts.
        """
        alert = self._finish(token, wall)
        is_louder = other.loudness > self.loudness
        if token in self.told:
            ending: Ending = "louder" if is_louder else "quieter"
            self.ended[token] = withdrawn_copy(alert, self.rule, f"its severity is now {other.severity}", wall, ending)
            self.has_news |= is_louder
        if token in self.told or self.standing:
            other.has_news = other.has_successor = True
        earlier = other.ended.pop(token, None)
        if earlier:
            alert.starts_at = earlier.starts_at
        elif self.standing or other.standing:  # one that stays loud keeps the time that its usual comes from
            alert.starts_at = wall
        if other.standing:
            alert.meanwhile = None
        elif alert.meanwhile:
            alert.meanwhile = replace(alert.meanwhile, worst=alert.worst_of_all)
        alert.worst = earlier.worst if earlier else alert.latest
        other.alerts[token] = alert

    def incident(self, alert: Alert, end: float | None = None) -> Incident:
        """The record that history keeps of an alert."""
        worst = alert.worst or Worst(0.0, alert.annotations.get("value", ""), alert.annotations.get("summary", ""))
        worst = Worst(worst.badness, worst.value, worst.summary)
        outcome = alert.outcome(self.rule)
        if end is None and outcome == "passed":
            outcome = "unknown"
        who = self.rule, self.dex, alert.token, self.severity, self.standing
        return Incident(*who, alert.starts_at or 0.0, end, worst, outcome, alert.story() if alert.meanwhile else "")

    def _finish(self, token: str, wall: float) -> Alert:
        """Remove an alert, and note its incident unless it ended in the very evaluation that fired it."""
        self._catch_up(token)
        alert = self.alerts.pop(token)
        if alert.starts_at is not None and (alert.age or token in self.told):
            self.finished.append(self.incident(alert, max(wall, alert.starts_at)))
            has_paged = token in self.told and not (self.standing or self.told_covered_by)
            if has_paged and alert.ending != "withdrawn":
                self.finished_pages.append(self.finished[-1])
        return alert

    def is_confirmed(self, held: Set[str] = frozenset()) -> bool:
        """Whether the latest evaluation found a firing alert to be true, other than those `held` back."""
        return any(alert.verdict for token, alert in self.firing.items() if token not in held)

    @property
    def is_here_to_stay(self) -> bool:
        """Whether it has an alert that is true, and not on its way to another loudness."""
        return any(alert.verdict and alert.turning is None for alert in self.firing.values())

    def reclassify(self, rule: Rule, labels: dict[str, str], wall: float) -> list[Notification]:
        """Take on a new severity or new labels, and give the notification that ends the old alert.

        This waits for an evaluation that confirms the alert, so that the new one can be sent straight after.
        A halving changes a label, because Alertmanager tells nobody of an alert whose labels it already has.
        """
        severity = _severity(self.loudness, rule)
        labels = labels | ({"halvings": str(self.halvings)} if self.halvings else {})
        if severity == self.severity and labels == self.extra_labels:
            return []
        if self.told and not self.is_confirmed():
            return []
        old = self.as_told(wall)
        if labels.get("halvings") != self.extra_labels.get("halvings"):
            old = old.withdrawn("capacity has halved again", "louder")
        elif severity != self.severity:
            old = old.withdrawn(f"its severity is now {severity}")
        else:
            old = old.withdrawn("its labels have changed")
        self.severity, self.extra_labels = severity, labels
        self.told, self.ended = set(), {}
        return [old] if old.alerts else []

    def due(self, rule: Rule, now: float, held: Set[str] = frozenset()) -> Reason | None:
        """Why receivers should hear from this group now, or None. "first" and "resolved" never wait.

        `held` has the tokens whose changes must not be sent, such as silenced ones.
        """
        firing = self._to_tell(held)
        since_told = now - self.told_at + JITTER
        if not self.told:
            # An alert that was muted while it was true is no news once it has cleared.
            return "first" if self.is_confirmed(held) else None
        if not firing:
            return "resolved"
        has_lost_its_cover = not set(self.told_covered_by) <= set(self.covered_by)
        if has_lost_its_cover and self.is_confirmed(held):
            return "changed"
        if firing != self.told:
            return "changed" if self.has_news or since_told >= rule.group_interval else None
        is_reminder_due = not self.standing and since_told >= rule.repeat
        return "repeat" if is_reminder_due and self.is_confirmed(held) and self.is_here_to_stay else None

    def tell(self, reason: Reason, now: float, wall: float, held: Set[str] = frozenset()) -> Notification:
        """Make the notification that is due, and note that receivers have had it."""
        self.told, self.told_at = self._to_tell(held), now
        self.has_news = self.has_successor = False
        self.told_covered_by = self.covered_by
        resolved = [alert for token, alert in self.ended.items() if token not in held]
        self.ended = {token: alert for token, alert in self.ended.items() if token in held}
        return self._notification(reason, wall, self._believed() + resolved)

    def as_told(self, wall: float) -> Notification:
        """What receivers believe to be firing, with the latest figures."""
        return self._notification("repeat", wall, self._believed())

    def _to_tell(self, held: Set[str]) -> set[str]:
        """The tokens to report as firing. A held one stays as receivers last heard of it."""
        return (self.firing.keys() - held) | (self.told & held)

    def _believed(self) -> list[Alert]:
        self.catch_up()
        known = self.firing | self.ended
        return [replace(known[token], ends_at=None) for token in self.told]

    def _notification(self, reason: Reason, wall: float, alerts: list[Alert]) -> Notification:
        alerts = sorted(
            alerts,
            key=lambda alert: (alert.state != "firing", not self._ended_badly(alert), -alert.weight, alert.token),
        )
        return Notification(
            rule=self.rule,
            dex=self.dex,
            severity=self.severity,
            reason=reason,
            time=wall,
            alerts=[_dated(replace(each, annotations=self.annotations_of(each)), wall) for each in alerts],
            standing=self.standing,
            extra_labels=self.extra_labels,
            severe=self.severe,
            covered_by=self.covered_by,
        )

    def _ended_badly(self, alert: Alert) -> bool:
        return alert.state == "resolved" and alert.outcome(self.rule) == "struck"

    def annotations_of(self, alert: Alert) -> dict[str, str]:
        """Its own, what has happened meanwhile, and which page speaks for it or which alerts it speaks for."""
        covering = {"covered_by": self.covered_by[0].rule if self.covered_by else "", "covers": "\n".join(self.covers)}
        own = alert.annotations | looking_back(alert, self.rule)
        return own | {key: text for key, text in covering.items() if text}


def _severity(loudness: Loudness, rule: Rule) -> str:
    return {Loudness.STANDING: "info", Loudness.LOUD: rule.severity, Loudness.SEVERE: "critical"}[loudness]


def _hold(alert: Alert, elapsed: float) -> float:
    """Start or advance the timer toward the alert's next state, and give its reading."""
    alert.held = 0.0 if alert.held is None else alert.held + elapsed
    return alert.held


def _dated(alert: Alert, wall: float) -> Alert:
    """A copy for receivers. If its figures are old, its summary says how old."""
    copy = replace(alert, latest=None, worst=None, kept={}, meanwhile=None)
    old = wall - (alert.measured_at or wall)
    if alert.state == "firing" and old >= _OLD_FIGURES:
        summary = f"{alert.annotations['summary']}; measured {duration(old)} ago"
        copy.annotations = alert.annotations | {"summary": summary}
    return copy
