"""A notification as plain text, for receivers that people read."""

from dataclasses import dataclass

from sar_monitor.alerts import Alert, Notification
from sar_monitor.clock import rfc3339

_DETAILS = {"tokens": "Tokens", "side": "Side", "attribution": "Attribution", "action": "Action"}
_LINKS = {"status_url": "Status", "runbook_url": "Runbook"}
MAX_LINK = 400  # a longer one is left out, to leave room for the findings


@dataclass(frozen=True)
class Message:
    title: str
    lines: list[str]  # the findings, most important first. A long message loses the last of these and nothing else.
    footer: list[str]
    links: dict[str, str]  # URLs, by their text

    def headline(self, limit: int) -> str:
        """One line, for a lock screen or a phone call, so the cause comes first."""
        title = clip(self.title, limit // 2)
        return f"{clip(self.lines[0], limit - length(title) - len(' - '))} - {title}"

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


def compose(notification: Notification) -> Message:
    """A line for each alert, and under them the details and links of the first."""
    alerts, firing = notification.alerts, notification.firing
    first = (firing or alerts)[0]
    lines = [_finding(alert, among_firing=bool(firing)) for alert in alerts]
    since = min(alert.starts_at or notification.time for alert in alerts)
    footer = _details(first) if firing else []
    footer.append(f"Since {_minute(since)}. As of {_minute(notification.time)}.")
    urls = {text: first.annotations.get(key, "") for key, text in _LINKS.items()}
    links = {text: url for text, url in urls.items() if 0 < length(url) <= MAX_LINK}
    return Message(_title(notification), lines, footer, links)


def _title(notification: Notification) -> str:
    notes = [notification.severity]
    if notification.standing:
        notes.append("usual for this market")
    tokens = len(notification.firing or notification.alerts)
    if tokens > 1:
        notes.append(f"{tokens} tokens")
    return f"{notification.status.upper()}: {notification.rule} on {notification.dex} ({', '.join(notes)})"


def _finding(alert: Alert, *, among_firing: bool) -> str:
    text = alert.annotations["summary"]
    usual = alert.annotations.get("usual")
    if usual and "usual" not in text:
        text = f"{text.removesuffix('.')}. Usually {usual}."
    return f"Resolved: {text}" if among_firing and alert.state == "resolved" else text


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
