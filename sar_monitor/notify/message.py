"""What a notification says: plain text for people, and annotations for programs."""

import re
from dataclasses import dataclass

from sar_monitor.alerts import Alert, Notification
from sar_monitor.alerts.cover import CAPACITY_RULES
from sar_monitor.clock import rfc3339
from sar_monitor.facts import portfolio_of
from sar_monitor.text import usd

# A message is headed by the first of these that any of its alerts has, so it is RESOLVED only if all have cleared.
_ENDINGS = {
    "louder": "WORSE",
    "quieter": "STILL TRUE, BUT QUIETER",
    "withdrawn": "WITHDRAWN, NOT AN ALL-CLEAR",
    "cleared": "RESOLVED",
}
STRUCK = "IT HAPPENED"
_DETAILS = {
    "covered_by": "Part of",
    "tokens": "Tokens",
    "side": "Side",
    "attribution": "Attribution",
    "action": "Action",
}
_LINKS = {"status_url": "Status", "runbook_url": "Runbook"}
MAX_LINK = 400  # a longer one is left out, to leave room for the findings


@dataclass(frozen=True)
class Message:
    title: str
    lines: list[str]  # the findings, most important first. A long message loses the last of these and nothing else.
    footer: list[str]
    links: dict[str, str]  # URLs, by their text
    lead: str  # the first finding, with where it is
    has_ended: bool

    def headline(self, limit: int) -> str:
        """One line, for a lock screen or a phone call, so what is wrong comes first, or else that it has ended."""
        title = clip(self.title, limit // 2)
        lead = clip(self.lead, limit - length(title) - len(" - "))
        return f"{title} - {lead}" if self.has_ended else f"{lead} - {title}"

    def body(self, limit: int) -> str:
        """At most `limit` UTF-16 units long, which is how chat services count."""
        footer = clip("\n".join(self.footer), limit // 2)
        room = limit - length(footer) - len("\n... and 9999 more\n")
        shown = [clip(self.lines[0], room)]
        room -= length(shown[0])
        for line in self.lines[1:]:
            room -= length(line) + len("\n")
            if room < 0:
                break
            shown.append(line)
        more = [f"... and {len(self.lines) - len(shown)} more"] if len(shown) < len(self.lines) else []
        return "\n".join([*shown, *more, footer])


def length(text: str) -> int:
    """In UTF-16 units, which is how chat services count."""
    return len(text.encode("utf-16-le")) // 2


def clip(text: str, limit: int) -> str:
    """The text, cut to `limit` with "..." if it is longer."""
    if length(text) <= limit:
        return text
    return text.encode("utf-16-le")[: 2 * (limit - 3)].decode("utf-16-le", "ignore") + "..."


def halvings(notification: Notification) -> str:
    """How many more times capacity has halved since it first paged. Empty if it has not."""
    return as_halvings(notification.rule, notification.extra_labels.get("halvings", ""))


def as_halvings(rule: str, label: str) -> str:
    """The label `halvings`, unless it can only be one of the user's own."""
    return label if rule in CAPACITY_RULES and re.fullmatch("[1-9][0-9]*", label) else ""


def annotations(alert: Alert) -> dict[str, str]:
    """A program is told "resolved" however an alert ends, so `ending` says whether that is an all-clear."""
    return alert.annotations | {"ending": alert.ending} if alert.state == "resolved" else alert.annotations


def heading(notification: Notification) -> str:
    """FIRING, or how it has ended."""
    if notification.firing:
        return "FIRING"
    endings = {alert.ending for alert in notification.alerts}
    text = next(text for ending, text in _ENDINGS.items() if ending in endings)
    if "louder" in endings or not any(alert.has_struck for alert in notification.alerts):
        return text
    return STRUCK if endings == {"cleared"} else f"{STRUCK}; {text}"


def with_story(alert: Alert, text: str) -> str:
    """The text, and for an alert that has ended, what happened meanwhile."""
    story = alert.annotations.get("meanwhile", "") if alert.state == "resolved" else ""
    return text if story in text else f"{text.removesuffix('.')}. {story}"


def compose(notification: Notification) -> Message:
    """A line for each alert and for each that the first covers, and under them the details and links of the first."""
    alerts, firing = notification.alerts, notification.firing
    first = (firing or alerts)[0]
    lines = [_finding(alert, heading(notification)) for alert in alerts]
    if firing:
        lines += [f"Also: {line}" for line in first.annotations.get("covers", "").splitlines()]
    since = min(alert.starts_at or notification.time for alert in alerts)
    footer = _details(first) if firing else []
    footer.append(f"Since {_minute(since)}. As of {_minute(notification.time)}.")
    lead = lines[0] if first.token else _placed(lines[0], notification.dex)
    return Message(_title(notification), lines, footer, _links([first, *alerts]), lead, has_ended=not firing)


def _placed(finding: str, dex: str) -> str:
    """A market-wide finding whose first sentence names the dex. A token's name tells its dex already."""
    sentence, stop, rest = finding.removesuffix(".").partition(". ")
    if portfolio_of(dex) or re.search(rf"\b{re.escape(dex)}\b", sentence):
        return finding
    return f"{sentence} (dex: {dex}){stop}{rest}"


def _links(alerts: list[Alert]) -> dict[str, str]:
    """Each link of the first alert that has it."""
    links: dict[str, str] = {}
    for alert in alerts:
        for key, text in _LINKS.items():
            url = alert.annotations.get(key, "")
            if 0 < length(url) <= MAX_LINK:
                links.setdefault(text, url)
    return links


def _title(notification: Notification) -> str:
    notes = [notification.severity]
    if notification.standing:
        notes.append("usual for this market")
    if halvings(notification):
        notes.append(f"further halving {halvings(notification)}")
    tokens = len(notification.firing or notification.alerts)
    if tokens > 1:
        notes.append(f"{tokens} tokens")
    return f"{heading(notification)}: {notification.rule} on {notification.dex} ({', '.join(notes)})"


def _finding(alert: Alert, headed: str) -> str:
    """An alert's line. One that has ended gives its figure, and says how it ended unless the heading does."""
    text = alert.annotations["summary"]
    value, usual = alert.annotations.get("value"), alert.annotations.get("usual")
    has_ended = alert.state == "resolved"
    is_worded_afresh = alert.ending == "cleared" and "meanwhile" in alert.annotations
    if has_ended and value and value not in text and not is_worded_afresh:
        text = f"{text.removesuffix('.')}. Last measured: {value}."
    if usual and usual != usd(0) and "usual" not in text:
        text = f"{text.removesuffix('.')}. Usually {usual}."
    text, ending = with_story(alert, text), _ENDINGS[alert.ending]
    is_said = ending == headed or (alert.has_struck and alert.ending == "cleared")
    return f"{ending.capitalize()}: {text}" if has_ended and not is_said else text


def _details(alert: Alert) -> list[str]:
    details = []
    for key, label in _DETAILS.items():
        text = alert.annotations.get(key)
        if not text or (alert.token and key in ("attribution", "side")):  # these differ from token to token
            continue
        details.append(f"{label}:\n{text}" if "\n" in text else f"{label}: {text}")
    return details


def _minute(time: float) -> str:
    return f"{rfc3339(time)[:16].replace('T', ' ')} UTC"
