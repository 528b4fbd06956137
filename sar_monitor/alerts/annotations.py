"""What an alert says. Labels identify it, so all that changes goes into its annotations."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import quote

from sar_monitor.alerts.alert import Alert
from sar_monitor.alerts.incident import Worst
from sar_monitor.facts import Facts, figures, portfolio_of
from sar_monitor.rules import Definition, Reading, Rule
from sar_monitor.text import printable, usd

MAX_BADNESS = 1e300  # stands for infinity, which JSON does not have


@dataclass(frozen=True)
class Links:
    runbook: str = "docs/alerts.md"
    status: str = ""  # the daemon's own page


class Wording(NamedTuple):
    """Puts the alerts of one rule into words, as of one evaluation. Facts never change, so that can be done later."""

    definition: Definition
    rule: Rule
    facts: Facts
    links: Links
    wall: float
    words: bool = True  # without them, only an alert's badness is noted

    def is_worst_yet(self, alert: Alert) -> bool:
        return alert.worst is None or self._badness(alert) > alert.worst.badness

    def annotate(self, alert: Alert) -> None:
        """Put the rule's figures into the alert, and note them if they are its worst so far."""
        definition, facts, links = self.definition, self.facts, self.links
        if not self.words:
            alert.note(Worst(self._badness(alert), "", ""))
            return
        reading = definition.describe(facts, self.rule, alert.token)
        usual = "not yet known" if reading.usual.endswith("unknown") else reading.usual
        annotations = {
            "summary": _summary(definition, alert.token, reading, usual),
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
        alert.measured_at = self.wall
        if alert.verdict:
            alert.latest = Worst(self._badness(alert), reading.value, annotations["summary"], reading.finding)
            alert.note(alert.latest)
        if alert.token:
            alert.weight = max(0.0, facts.of_token(figures.OPEN_INTEREST, alert.token))  # 0 for NaN

    def _badness(self, alert: Alert) -> float:
        return finite(self.definition.badness(self.facts, self.rule, alert.token))


def looking_back(alert: Alert, rule: str) -> dict[str, str]:
    """The annotations of an alert that has ended or has struck. If it has done both, its summary leads with that."""
    outcome, has_ended = alert.outcome(rule), alert.state == "resolved" and alert.ending != "louder"
    if not (has_ended or outcome == "struck") or not (story := alert.story()):
        return {}
    notes = {"outcome": outcome, "meanwhile": story}
    if has_ended and outcome == "struck":
        subject = printable(alert.token)
        now = alert.annotations.get("summary", "").removeprefix(f"{subject}: ")
        notes["summary"] = f"{subject and subject + ': '}It happened. {story}. Now: {now}"
    return notes


def finite(badness: float) -> float:
    """An unknown (NaN) figure counts as the least bad."""
    if badness > -MAX_BADNESS:
        return min(badness, MAX_BADNESS)
    return -MAX_BADNESS


def _summary(definition: Definition, token: str, reading: Reading, usual: str) -> str:
    """A market-wide alert leads with its cause, a token's with its name, and a portfolio's with its cost.

    A threshold is given only beside the figure that made the alert page.
    """
    against = [
        "" if usual in ("", usd(0)) else f"usual: {usual}",
        "" if reading.why_loud else f"threshold: {reading.threshold}",
    ]
    aside = "; ".join(filter(None, against))
    finding = f"{reading.finding} ({aside})" if aside else reading.finding
    if token:
        return ". ".join(filter(None, [f"{printable(token)}: {finding}", reading.cause]))
    if definition.of_portfolios:
        return ". ".join(filter(None, [finding, reading.cause]))
    return ". ".join(filter(None, [reading.cause, reading.why_loud, finding]))


def _attribution(facts: Facts, token: str) -> str:
    """How the owners of orders are known: one token's source, or a count of tokens by source."""
    sources = facts.notes.sources
    if token and sources:
        return sources[facts.places[token]]
    return ", ".join(f"{source} ({count})" for source, count in Counter(sources).most_common())


def _route(facts: Facts, token: str, side: str) -> str:
    """The part of the status page that shows this alert."""
    if portfolio := portfolio_of(facts.sample.dex):
        return f"portfolio/{quote(portfolio, safe='')}"
    if not token:
        return f"dex/{quote(facts.sample.dex, safe='')}"
    return f"token/{quote(token, safe='')}" + (f"/{side}" if side in ("bid", "ask") else "")
