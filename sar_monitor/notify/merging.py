"""Joins the outboxes of an earlier run, which could only be read late, to those of this one. No I/O."""

from msgspec.structs import replace

from sar_monitor.alerts import Notification
from sar_monitor.notify import incidents
from sar_monitor.notify.outbox import Outbox


def merge_outboxes(
    live: dict[str, Outbox], saved: dict[str, Outbox], firing: list[Notification], endings: list[Notification]
) -> None:
    """`firing` is what the two runs have between them. `endings` are of saved alerts that have other labels by now."""
    for name, outbox in live.items():
        earlier = saved.get(name) or Outbox()
        for ending in endings:
            if ending.key in earlier.open:
                earlier.add(ending)
        _merge_incidents(outbox, earlier, firing)
        _merge_news(outbox, earlier, firing)
        if earlier.settings != outbox.settings and any(each.key not in outbox.open for each in firing):
            outbox.settings = ""  # so that it is offered what is firing


def _merge_news(outbox: Outbox, earlier: Outbox, firing: list[Notification]) -> None:
    told, present = set(outbox.told), [each for each in firing if each.key in outbox.open]
    undelivered = [refusal.notification for refusal in earlier.refusals] + earlier.waiting
    for old in undelivered:
        same = next((each for each in present if (each.key, each.extra_labels) == (old.key, old.extra_labels)), None)
        if same is None:
            outbox.waiting.append(old)
            continue
        # This run has paged for the same group. As it stands, the old news would repeat that page, or close it.
        known = {alert.token for alert in outbox.heard(same) + earlier.heard(same) + old.firing}
        same = replace(same, alerts=[alert for alert in same.alerts if alert.token in known])  # as its filters left it
        unheard = [alert for alert in old.alerts if (old.key, alert.token) not in told]
        if unheard:
            named = {alert.token for alert in same.alerts}
            ended = [alert for alert in unheard if alert.state == "resolved" and alert.token not in named]
            outbox.waiting.append(replace(same, reason="changed", alerts=same.alerts + ended))
    outbox.open |= earlier.open
    outbox.told |= earlier.told


def _merge_incidents(outbox: Outbox, earlier: Outbox, firing: list[Notification]) -> None:
    if outbox.incidents is None:
        return
    known = earlier.incidents
    if known is None:
        known = incidents.inherit([each for each in firing if each.key in earlier.open], earlier.waiting)
    for key, incident in known.items():
        outbox.incidents.setdefault(key, incident).tokens |= incident.tokens
