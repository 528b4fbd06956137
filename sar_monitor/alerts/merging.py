"""Joins the alerts of an earlier run to those that this one has found before it could read them."""

from sar_monitor.alerts.alert import Notification
from sar_monitor.alerts.lifecycle import Group, GroupKey
from sar_monitor.rules import RULES
from sar_monitor.text import printable


def merge(groups: dict[GroupKey, Group], saved: Group, wall: float) -> list[Notification]:
    """Add a saved group. Gives its ending, if receivers have since been told of it under other labels."""
    for other in groups.values():
        if (other.rule, other.dex) == (saved.rule, saved.dex) and other.key != saved.key:
            _keep_the_louder(other, saved, wall)

    live = groups.setdefault(saved.key, saved)
    if live is saved:
        return []
    live.catch_up()
    endings = []
    if not live.told:
        live.severity, live.extra_labels, live.told_at = saved.severity, saved.extra_labels, saved.told_at
        live.halvings, live.told_covered_by, live.upgraded_at = saved.halvings, saved.told_covered_by, saved.upgraded_at
    elif saved.told and (live.severity, live.extra_labels) != (saved.severity, saved.extra_labels):
        endings.append(saved.as_told(wall).withdrawn("its labels have changed"))
        saved.told, saved.ended = set(), {}

    for token, alert in saved.alerts.items():
        if token in live.firing:
            own = live.alerts[token]
            own.starts_at, own.age = alert.starts_at, own.age + alert.age
            own.meanwhile = alert.meanwhile
            if RULES[saved.rule].of_portfolios:
                own.kept |= alert.kept  # what was usual before it began
        elif token not in live.ended:
            live.alerts[token] = alert
    live.ended = {token: alert for token, alert in saved.ended.items() if token not in live.firing} | live.ended
    live.told |= saved.told
    return endings


def _keep_the_louder(live: Group, saved: Group, wall: float) -> None:
    """A token has one alert of a rule. Without its history, this run may have taken a crisis for the usual."""
    for token in live.alerts.keys() & saved.alerts.keys():
        is_live_louder = token in live.firing and live.loudness > saved.loudness
        quieter, louder = (saved, live) if is_live_louder else (live, saved)
        subject = printable(token) or live.rule
        quieter.withdraw(token, f"{subject} goes on with severity {louder.severity}", wall)
