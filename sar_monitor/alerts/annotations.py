"""What an alert says. Labels identify it, so all that changes goes into its annotations."""

from collections import Counter
from dataclasses import dataclass
from urllib.parse import quote

from sar_monitor.alerts.alert import Alert
from sar_monitor.alerts.incident import Worst
from sar_monitor.facts import Facts
from sar_monitor.rules import Definition, Reading, Rule
from sar_monitor.text import printable

MAX_BADNESS = 1e300  # stands for infinity, which JSON does not have


@dataclass(frozen=True)
class Links:
    runbook: str = "docs/alerts.md"
    status: str = ""  # the daemon's own page


def annotate(alert: Alert, definition: Definition, rule: Rule, facts: Facts, links: Links) -> None:
    """Put the rule's present figures into the alert, and note them if they are its worst so far."""
    reading = definition.describe(facts, rule, alert.token)
    usual = "not yet known" if reading.usual.endswith("unknown") else reading.usual
    annotations = {
        "summary": _summary(alert.token, reading, usual),
        "value": reading.value,
        "usual": usual,
        "threshold": reading.threshold,
        "side": reading.side,
        "tokens": "\n".join(reading.details),
        "attribution": _attribution(facts, alert.token),
        "action": definition.action,
        "runbook_url": f"{links.runbook}#{definition.name.lower()}",
        "status_url": links.status and f"{links.status}/#/{_route(facts, alert.token, reading.side)}",
    }
    alert.annotations = {key: text for key, text in annotations.items() if text}
    if alert.verdict:
        alert.latest = Worst(_finite(reading.badness), reading.value, annotations["summary"])
        alert.note(alert.latest)
    if alert.token:
        alert.weight = max(0.0, facts.of_token("open_interest", alert.token))  # 0 for NaN


def _finite(badness: float) -> float:
    """An unknown (NaN) figure counts as the least bad."""
    if badness > -MAX_BADNESS:
        return min(badness, MAX_BADNESS)
    return -MAX_BADNESS


def _summary(token: str, reading: Reading, usual: str) -> str:
    """A market-wide alert leads with its cause, and a token's with its name."""
    finding = f"{reading.finding} (usual: {usual}; threshold: {reading.threshold})"
    if token:
        return ". ".join(filter(None, [f"{printable(token)}: {finding}", reading.cause]))
    return ". ".join(filter(None, [reading.cause, finding]))


def _attribution(facts: Facts, token: str) -> str:
    """How the owners of orders are known: one token's source, or a count of tokens by source."""
    sources = facts.notes.sources
    if token and sources:
        return sources[facts.places[token]]
    return ", ".join(f"{source} ({count})" for source, count in Counter(sources).most_common())


def _route(facts: Facts, token: str, side: str) -> str:
    """The part of the status page that shows this alert."""
    if not token:
        return f"dex/{quote(facts.sample.dex, safe='')}"
    return f"token/{quote(token, safe='')}" + (f"/{side}" if side in ("bid", "ask") else "")
