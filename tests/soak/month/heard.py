"""What the receivers heard, as changes and as spells."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple


class Delivery(NamedTuple):
    loop: float
    payload: dict


class Change(NamedTuple):
    """An alert that a webhook hears has begun or ended."""

    heard: float  # the loop's time
    rule: str
    token: str
    severity: str
    halvings: int
    is_firing: bool
    stamp: float
    summary: str
    is_covered: bool
    age: float  # of an alert that ends
    carries_on: bool  # it is a louder page in place of another, whose stamp it keeps

    @property
    def key(self):
        return self.rule, self.token


@dataclass
class Page:
    """A spell above `info`, in the loop's time."""

    rule: str
    severity: str
    start: float
    end: float = math.inf
    first: Change | None = None  # these two are a webhook's
    last: Change | None = None


def changes_in(deliveries):
    firing, paged, changes = set(), set(), []
    for heard, payload in deliveries:
        for alert in payload["alerts"]:
            labels, notes, is_firing = alert["labels"], alert["annotations"], alert["status"] == "firing"
            identity = labels["alertname"], labels.get("token", ""), labels["severity"], int(labels.get("halvings", 0))
            if is_firing == (identity in firing):
                continue
            firing ^= {identity}
            began = datetime.fromisoformat(alert["startsAt"]).timestamp()
            stamp = began if is_firing else datetime.fromisoformat(alert["endsAt"]).timestamp()
            spell = *identity[:2], began
            carries_on = is_firing and spell in paged
            if labels["severity"] != "info":
                paged.add(spell)
            words = notes["summary"], "covered_by" in notes
            changes.append(Change(heard, *identity, is_firing, stamp, *words, stamp - began, carries_on))
    return changes


def pages_in(changes):
    pages, open_pages = [], {}
    for change in changes:
        identity = change.key, change.severity, change.halvings
        if change.severity == "info":
            continue
        if change.is_firing:
            open_pages[identity] = Page(change.rule, change.severity, change.heard, first=change)
            pages.append(open_pages[identity])
        else:
            page = open_pages.pop(identity)
            page.end, page.last = change.heard, change
    return pages


def incidents_in(events):
    """As PagerDuty keeps them: a trigger under an open key only updates its incident."""
    pages, open_pages = [], {}
    for heard, event in events:
        key = event["dedup_key"]
        if event["event_action"] == "trigger" and key not in open_pages:
            open_pages[key] = Page(event["payload"]["class"], event["payload"]["severity"], heard)
            pages.append(open_pages[key])
        elif event["event_action"] == "resolve" and key in open_pages:
            open_pages.pop(key).end = heard
    return pages
