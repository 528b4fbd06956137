"""Runs every rule on every dex, one evaluation after another."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping

from sar_monitor.alerts.alert import Alert, Notification
from sar_monitor.alerts.annotations import Links, Wording
from sar_monitor.alerts.incident import Incident
from sar_monitor.alerts.last_pages import LastPages
from sar_monitor.alerts.lifecycle import Group, GroupKey
from sar_monitor.alerts.loudness import WEEK, Loudness, as_before
from sar_monitor.alerts.weekend import FirstWeekend
from sar_monitor.config import AlertSettings, Silence
from sar_monitor.facts import Facts
from sar_monitor.rules import MARKET, RULES, Definition, Rule, Verdicts
from sar_monitor.text import printable


class AlertEngine:
    """Each rule and dex has up to two groups: the loud one, which also holds pending alerts, and the standing one."""

    def __init__(self, rules: Collection[str] = tuple(RULES), *, words: bool = True) -> None:
        """Calibration only counts notifications, so it saves time with fewer `rules` and with `words` off."""
        self._rules, self._words = rules, words
        self.groups: dict[GroupKey, Group] = {}  # only those with an alert, or with news of one
        self.unknown: dict[tuple[str, str], int] = {}  # by rule and dex: the unknown answers of the last evaluation
        self.links = Links()
        self.first_weekends = defaultdict[str, FirstWeekend](FirstWeekend)  # by dex
        self.last_pages = LastPages()
        self._finished: deque[Incident] = deque(maxlen=10_000)

    def worded_groups(self) -> list[Group]:
        """The groups with their words up to date, to be shown or saved."""
        for group in self.groups.values():
            group.catch_up()
        return list(self.groups.values())

    def restore(
        self, groups: Iterable[Group], first_weekends: Mapping[str, FirstWeekend], last_pages: LastPages, now: float
    ) -> None:
        """Carry on from an earlier run. Its firing alerts stand until there is data, and its timers start over."""
        self.first_weekends.update(first_weekends)
        self.last_pages = last_pages
        for group in groups:
            group.alerts = group.firing
            group.told_at = min(group.told_at, now)
            for alert in group.alerts.values():
                alert.verdict = alert.held = alert.turning = None
            if group.rule in RULES:
                self.groups[group.key] = group

    def judge(self, facts: Facts, settings: AlertSettings, elapsed: float, wall: float) -> None:
        """Take in one evaluation of one dex. `elapsed` is the seconds since the last."""
        self.first_weekends[facts.sample.dex].update(facts, wall)
        for name in self._rules:
            self._judge_rule(name, settings.rule(name), facts, elapsed, wall)

    def _judge_rule(self, name: str, rule: Rule, facts: Facts, elapsed: float, wall: float) -> None:
        definition, dex = RULES[name], facts.sample.dex
        loud = self.groups.get((name, dex, False)) or Group(name, dex, rule.severity)
        standing = self.groups.get((name, dex, True)) or Group(name, dex, "info", standing=True)
        was_loud = loud.firing
        if definition.yardsticks:
            facts = as_before(facts, was_loud)

        watched = rule.enabled and "idle" not in facts.sample.figures
        verdicts = _verdicts(definition, rule, facts, was_loud | standing.firing, wall) if watched else {}
        answers = list(verdicts.values())
        self.unknown[name, dex] = answers.count(None)
        if not (any(answers) or loud.alerts or standing.alerts):
            return

        needs_words = self._words or definition.pages_again_at  # an alert's worst moment is noted with them
        wording = Wording(definition, rule, facts, self.links, wall) if needs_words else None
        for_standing = {token: verdicts[token] for token in standing.alerts if token in verdicts}
        for_loud = {
            token: verdict
            for token, verdict in verdicts.items()
            if (verdict or token in loud.alerts) and token not in standing.alerts
        }
        loud.advance(for_loud, rule, elapsed, wall, wording)
        standing.advance(for_standing, rule, elapsed, wall, wording)

        # Before the token list is in, an absent token is not a delisted one.
        if "priced" in facts.sample.figures or not watched:
            _end_absent(loud, verdicts, wall)
            _end_absent(standing, verdicts, wall)

        weekend = self.first_weekends[dex]
        if MARKET in was_loud:
            weekend.note_loud(name)
        paged_with = self.last_pages.worst(name, dex, wall)
        loudness = Loudness(definition, rule, facts, elapsed, weekend.has_paged(name), paged_with)
        _adapt(loud, standing, was_loud, loudness, wall)
        for group in (loud, standing):
            self._collect(group)
            if group.alerts or group.told:
                self.groups[group.key] = group

    def end_other_dexes(self, watched: Collection[str], wall: float) -> None:
        """End the alerts of every dex that is no longer watched."""
        for group in self.groups.values():
            if group.dex not in watched:
                _end_absent(group, {}, wall)
        self.unknown = {(rule, dex): count for (rule, dex), count in self.unknown.items() if dex in watched}

    def notifications(self, settings: AlertSettings, now: float, wall: float) -> list[Notification]:
        """What receivers should be told now. An alert that changes severity ends before its successor is sent."""
        news: list[Notification] = []
        successors: list[Notification] = []
        for group in self.groups.values():
            if not self._held_back(group, settings, wall):
                severity = "info" if group.standing else settings.rule(group.rule).severity
                news += group.reclassify(severity, settings.labels, wall)
        for group in self.groups.values():
            rule = settings.rule(group.rule)
            held = self._held_back(group, settings, wall)
            reason = group.due(rule, now, held, reminders=self._reminds(group, rule))
            if reason and (reason == "resolved" or not self.muted(group)):
                queue = successors if group.has_successor else news
                queue.append(group.tell(reason, now, wall, held))
            self._collect(group)
        self.groups = {key: group for key, group in self.groups.items() if group.alerts or group.told}
        return news + successors

    def finished_incidents(self) -> list[Incident]:
        """Those that have ended since this was last asked."""
        finished = list(self._finished)
        self._finished.clear()
        return finished

    def open_incidents(self) -> list[Incident]:
        return [group.incident(alert) for group in self.groups.values() for alert in group.firing.values()]

    def _collect(self, group: Group) -> None:
        if RULES[group.rule].pages_again_at and not group.standing:
            for incident in group.finished:
                self.last_pages.note(incident)
        self._finished += group.finished
        group.finished = []

    def muted(self, group: Group) -> bool:
        """Whether a more serious rule is firing on the same dex, which makes this group's news redundant.

        Only an alert that pages mutes, and only a loud one is muted.
        """
        louder = self.groups.get((RULES[group.rule].muted_by or "", group.dex, False))
        return bool(louder and louder.firing and louder.severity != "info") and not group.standing

    def standing(self, wall: float) -> list[Notification]:
        """What receivers believe to be firing."""
        return [group.as_told(wall) for group in self.groups.values() if group.told]

    def _held_back(self, group: Group, settings: AlertSettings, wall: float) -> set[str]:
        """The alerts of which receivers hear nothing new: the silenced, and those whose successor is muted."""
        tokens = group.alerts.keys() | group.told
        held = {token for token in tokens if silence_of(group, token, settings, wall)} if settings.silences else set()
        other = self.groups.get((group.rule, group.dex, not group.standing))
        if other and self.muted(other):
            held |= group.ended.keys() & other.firing.keys()
        return held

    def _reminds(self, group: Group, rule: Rule) -> bool:
        """Whether to repeat a group's notification. A HIP-3 dex's first thin weekend pages only once."""
        is_weekends_doing = rule.adapt and self.first_weekends[group.dex].is_on and not RULES[group.rule].per_token
        return not group.standing and not is_weekends_doing


def silence_of(group: Group, token: str, settings: AlertSettings, wall: float) -> Silence | None:
    """The silence that covers an alert now, if any does."""
    return next((each for each in settings.silences if each.covers(group.rule, group.dex, token, wall)), None)


def _verdicts(definition: Definition, rule: Rule, facts: Facts, firing: dict[str, Alert], wall: float) -> Verdicts:
    """The rule's answer for each token that is not excluded. A "clear" that rests on lost history is unknown."""
    verdicts = dict(definition.judge(facts, rule))
    for token in rule.exclude:
        verdicts.pop(token, None)
    for token, alert in firing.items():
        if verdicts.get(token) is False and _is_forgotten(alert, definition, rule, facts, wall):
            verdicts[token] = None
    return verdicts


def _adapt(loud: Group, standing: Group, was_loud: Collection[str], loudness: Loudness, wall: float) -> None:
    """Move each firing alert to the group where it now belongs."""
    to_loud = [token for token, alert in standing.firing.items() if loudness.turns_loud(alert)]
    for token, alert in loud.firing.items():
        if token in was_loud:
            is_quiet = loudness.turns_quiet(alert)
        else:
            is_quiet = not loudness.starts_loud(alert)
            loud.has_news |= not is_quiet and loudness.definition.prompt
        if is_quiet:
            loud.hand_over(token, standing, wall)
    for token in to_loud:
        standing.hand_over(token, loud, wall)


def _is_forgotten(alert: Alert, definition: Definition, rule: Rule, facts: Facts, wall: float) -> bool:
    """Whether the history that made an alert fire has been lost.

    History that starts during a crisis makes the crisis look usual, so it cannot show a recovery.
    """
    memory = definition.memory(facts)
    alert.forgotten |= memory <= alert.age
    if definition.relearns_in:
        return alert.forgotten and memory < definition.relearns_in
    window = rule.window or WEEK
    return alert.forgotten and wall - (alert.starts_at or wall) < window


def _end_absent(group: Group, verdicts: Verdicts, wall: float) -> None:
    """End the alerts that nothing judges any more, saying that it was not the market that recovered."""
    for token in [token for token in group.alerts if token not in verdicts]:
        subject = printable(token) or group.rule
        summary = f"{subject} is no longer watched: delisted, without open interest, or turned off"
        group.end(token, wall, summary=summary)
