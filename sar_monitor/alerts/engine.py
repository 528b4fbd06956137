"""Runs every rule on every dex, one evaluation after another."""

from collections import deque
from collections.abc import Collection

from msgspec.structs import replace

from sar_monitor.alerts.alert import Alert, Notification
from sar_monitor.alerts.annotations import Links, Wording
from sar_monitor.alerts.cover import CAPACITY_RULES, is_about_to_be_covered, update_covers
from sar_monitor.alerts.incident import Incident
from sar_monitor.alerts.last_pages import LastPages
from sar_monitor.alerts.lifecycle import USUAL_KEPT_FOR, Group, GroupKey
from sar_monitor.alerts.loudness import Judge
from sar_monitor.alerts.merging import merge
from sar_monitor.alerts.saved import VERSION, Saved, already_paged_as, stays_loud
from sar_monitor.config import AlertSettings, Silence
from sar_monitor.facts import Facts, figures, portfolio_of
from sar_monitor.rules import MARKET, RULES, Definition, Loudness, Rule, Verdicts
from sar_monitor.text import printable

Groups = dict[Loudness, Group]  # of one rule on one dex
_LOUDNESSES = tuple(Loudness)  # an enum is slow to walk


class AlertEngine:
    """Each rule and dex has a group for each loudness. Pending alerts wait in the loud one."""

    def __init__(self, rules: Collection[str] = tuple(RULES), *, words: bool = True) -> None:
        """Calibration only counts notifications, so it saves time with fewer `rules` and with `words` off."""
        self._rules, self._words = rules, words
        self.groups: dict[GroupKey, Group] = {}  # only those with an alert, or with news of one
        self.unknown: dict[tuple[str, str], int] = {}  # by rule and dex: the unknown answers of the last evaluation
        self.links = Links()
        self.last_pages = LastPages()
        self._finished: deque[Incident] = deque(maxlen=10_000)

    def worded_groups(self) -> list[Group]:
        """The groups with their words up to date, to be shown or saved."""
        for group in self.groups.values():
            group.catch_up()
        return list(self.groups.values())

    def saved(self) -> Saved:
        return Saved(groups=self.worded_groups(), last_pages=self.last_pages, version=VERSION)

    def restore(self, saved: Saved, now: float, wall: float) -> list[Notification]:
        """Carry on from an earlier run. Its firing alerts stand until there is data, and its timers start over.

        Gives the endings of those that this run has already sent under other labels.
        """
        self.last_pages.incidents[:0] = saved.last_pages.incidents
        endings = []
        for group in saved.groups:
            group.alerts = group.firing
            group.told_at = min(group.told_at, now)
            if saved.version < VERSION and group.told and not group.standing:
                group.upgraded_at = wall
            for alert in group.alerts.values():
                alert.verdict = alert.held = alert.turning = None
            if group.rule in RULES:
                endings += merge(self.groups, group, wall)
        return endings

    def history_found(self, dexes: Collection[str]) -> None:
        """History that seemed lost has been read, so it can show a recovery after all."""
        for group in self.groups.values():
            for alert in group.alerts.values():
                alert.forgotten &= group.dex not in dexes

    def redate(self, start: float, end: float, by: float) -> None:
        """Move the alerts that began in a period, if the system clock was so wrong that they would seem a week old."""
        for group in self.groups.values() if abs(by) > USUAL_KEPT_FOR / 2 else ():
            for alert in group.alerts.values():
                if alert.starts_at is not None and start <= alert.starts_at <= end:
                    alert.starts_at += by

    def loud_since(self, dex: str, settings: AlertSettings, now: float, wall: float) -> dict[str, float]:
        """The steady time since which each token, or the market, has been loud for being worse than usual.

        What is usual then comes from before, so that a crisis cannot excuse itself. After a week it is the new usual.
        """
        since: dict[str, float] = {}
        for group in self.groups.values():
            by_usual = RULES[group.rule].judges_by_usual or settings.rule(group.rule).adapt
            if group.dex != dex or group.standing or not by_usual:
                continue
            for token, alert in group.alerts.items():
                if alert.starts_at is not None and wall - alert.starts_at < USUAL_KEPT_FOR:
                    began = alert.starts_at - round(wall - now)
                    since[token] = min(began, since.get(token, began))
        return since

    def judge(self, facts: Facts, settings: AlertSettings, elapsed: float, wall: float) -> None:
        """Take in one evaluation of one dex, or of one portfolio. `elapsed` is the seconds since the last."""
        is_portfolio = bool(portfolio_of(facts.sample.dex))
        for name in self._rules:
            if RULES[name].of_portfolios == is_portfolio:
                self._judge_rule(RULES[name], settings.rule(name), facts, elapsed, wall)

    def _judge_rule(self, definition: Definition, rule: Rule, facts: Facts, elapsed: float, wall: float) -> None:
        name, dex = definition.name, facts.sample.dex
        existing = [self.groups[name, dex, each] for each in _LOUDNESSES if (name, dex, each) in self.groups]
        firing = {token: alert for group in existing for token, alert in group.firing.items()}
        if firing:
            loud = [token for group in existing if not group.standing for token in group.firing]
            facts = replace(facts, firing={token: alert.kept for token, alert in firing.items()}, loud=loud)

        watched = rule.enabled and facts.figure(figures.IDLE) != 1
        verdicts = _verdicts(definition, rule, facts, firing, wall) if watched else {}
        answers = list(verdicts.values())
        self.unknown[name, dex] = answers.count(None)
        if not (any(answers) or existing):
            return

        groups = {each: self.groups.get((name, dex, each)) or Group.new(name, dex, each, rule) for each in _LOUDNESSES}
        _advance(groups, verdicts, Wording(definition, rule, facts, self.links, wall, self._words), elapsed)

        # Before the token list is in, an absent token is not a delisted one.
        if facts.figure(figures.PRICED) >= 0 or not watched:
            for group in groups.values():
                _end_absent(group, verdicts, wall)

        last_pages = self.last_pages.worst(name, dex, wall) if definition.per_token else {}
        judge = Judge(definition, rule, facts, elapsed, wall, last_pages)
        if name in CAPACITY_RULES:
            _count_halvings(groups[Loudness.LOUD], judge)
        else:
            _regroup(groups, judge)
        for group in groups.values():
            self._collect(group)
            if group.alerts or group.told:
                self.groups[group.key] = group

    def end_other_dexes(self, watched: Collection[str], wall: float) -> None:
        """End the alerts of every dex or portfolio that is no longer watched."""
        for group in self.groups.values():
            if group.dex not in watched:
                _end_absent(group, {}, wall)
        self.unknown = {(rule, dex): count for (rule, dex), count in self.unknown.items() if dex in watched}

    def notifications(self, settings: AlertSettings, now: float, wall: float) -> list[Notification]:
        """What receivers should be told now. An alert that changes severity ends before its successor is sent."""
        groups = self._covers_first()
        held = {group.key: self._held_back(group, settings, wall) for group in groups}
        news: list[Notification] = []
        for group in groups:
            if not held[group.key]:
                news += group.reclassify(settings.rule(group.rule), settings.labels, wall)

        capacity = [group for group in groups if group.rule in CAPACITY_RULES and group.firing]
        paging = [already_paged_as(each, groups) or each for each in capacity if each.told or not held[each.key]]
        update_covers(groups, paging)

        successors: list[Notification] = []
        for group in groups:
            reason = group.due(settings.rule(group.rule), now, held[group.key])
            must_wait = reason == "first" and is_about_to_be_covered(group, groups)
            if reason and not must_wait and (reason == "resolved" or not self.muted_by(group)):
                queue = successors if group.has_successor else news
                queue.append(group.tell(reason, now, wall, held[group.key]))
            self._collect(group)
        self.groups = {group.key: group for group in groups if group.alerts or group.told}
        return news + successors

    def finished_incidents(self) -> list[Incident]:
        """Those that have ended since this was last asked."""
        finished = list(self._finished)
        self._finished.clear()
        return finished

    def open_incidents(self) -> list[Incident]:
        return [group.incident(alert) for group in self.groups.values() for alert in group.firing.values()]

    def _collect(self, group: Group) -> None:
        for incident in group.finished_pages:
            if incident.token and RULES[group.rule].loudness:
                self.last_pages.note(incident)
        self._finished += group.finished
        group.finished, group.finished_pages = [], []

    def muted_by(self, group: Group) -> str | None:
        """The rule whose page on the same dex makes this loud group's news redundant, even for a program."""
        louder = self.groups.get((RULES[group.rule].muted_by or "", group.dex, Loudness.LOUD))
        louder = louder or already_paged_as(group, self.groups.values())
        is_paging = louder and louder.firing and louder.severity != "info"
        return louder.rule if louder and is_paging and not group.standing else None

    def standing(self, wall: float) -> list[Notification]:
        """What receivers believe to be firing."""
        return [group.as_told(wall) for group in self._covers_first() if group.told]

    def _covers_first(self) -> list[Group]:
        """Alertmanager can inhibit an alert only by one that it already has."""
        return sorted(self.groups.values(), key=lambda group: [group.rule != name for name in CAPACITY_RULES])

    def _held_back(self, group: Group, settings: AlertSettings, wall: float) -> set[str]:
        """The alerts of which receivers hear nothing new.

        A silence never holds back the end of an alert, unless that only makes way for a louder one that is held too.
        """
        if not (settings.silences or group.ended):
            return set()
        held = {token for token in group.alerts.keys() - group.ended if silence_of(group, token, settings, wall)}
        louder = [self.groups.get((group.rule, group.dex, each)) for each in Loudness if each > group.loudness]
        for other in filter(None, louder):
            successors = group.ended.keys() & other.firing.keys()
            held |= {token for token in successors if self.muted_by(other) or silence_of(other, token, settings, wall)}
        return held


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


def _is_forgotten(alert: Alert, definition: Definition, rule: Rule, facts: Facts, wall: float) -> bool:
    """Whether the history that made an alert fire has been lost.

    History that starts during a crisis makes the crisis look usual, so it cannot show a recovery.
    """
    memory = definition.memory(facts)
    alert.forgotten |= memory <= alert.age
    if definition.relearns_in:
        return alert.forgotten and memory < definition.relearns_in
    window = rule.window or USUAL_KEPT_FOR
    return alert.forgotten and wall - (alert.starts_at or wall) < window


def _advance(groups: Groups, verdicts: Verdicts, wording: Wording, elapsed: float) -> None:
    """Give each verdict to the group that has its alert, and a new alert to the loud one."""
    known = {token for group in groups.values() for token in group.alerts}
    for loudness, group in groups.items():
        own = {token: verdicts[token] for token in group.alerts if token in verdicts}
        if loudness is Loudness.LOUD:
            own |= {token: True for token, verdict in verdicts.items() if verdict and token not in known}
        group.advance(own, wording, elapsed)


def _regroup(groups: Groups, judge: Judge) -> None:
    """Move each firing alert to the group where it now belongs."""
    placed = [(group, alert) for group in groups.values() for alert in group.alerts.values()]
    for group, alert in placed:
        was_firing = alert.token in judge.facts.firing
        present = group.loudness if was_firing else Loudness.STANDING
        loudness = judge.loudness(alert, present)
        is_put_off = loudness < present and stays_loud(group, judge.wall)
        if alert.state == "pending" or is_put_off:
            continue
        if loudness != group.loudness:
            group.hand_over(alert.token, groups[loudness], judge.wall)
        if loudness != present:
            alert.turning = None
            groups[loudness].has_news |= judge.definition.prompt and loudness > present


def _count_halvings(group: Group, judge: Judge) -> None:
    if MARKET in group.firing and not group.covered_by and judge.has_doubled(group.alerts[MARKET]):
        group.halvings += 1


def _end_absent(group: Group, verdicts: Verdicts, wall: float) -> None:
    """End the alerts that nothing judges any more, saying that it was not the market that recovered."""
    for token in [token for token in group.alerts if token not in verdicts]:
        portfolio = portfolio_of(group.dex)
        subject = printable(token) or portfolio or group.rule
        why = "removed from the settings" if portfolio else "delisted, without open interest"
        group.withdraw(token, f"{subject} is no longer watched: {why}, or turned off", wall)
