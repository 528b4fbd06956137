"""Tokens whose page has ended lately. One that hovers around a threshold should page once."""

from msgspec import Struct, field

from sar_monitor.alerts.incident import Incident

REMEMBERED_FOR = 7 * 86_400.0


class LastPages(Struct):
    """They are saved, so that a restart does not page again."""

    incidents: list[Incident] = field(default_factory=list)

    def note(self, incident: Incident) -> None:
        self.incidents = [*self._recent(incident.end or 0.0), incident]

    def worst(self, rule: str, dex: str, wall: float) -> dict[str, Incident]:
        """By token, the worst of those pages."""
        own = [each for each in self._recent(wall) if (each.rule, each.dex) == (rule, dex)]
        return {each.token: each for each in sorted(own, key=lambda each: each.worst.badness)}

    def _recent(self, wall: float) -> list[Incident]:
        return [each for each in self.incidents if 0 <= wall - (each.end or 0.0) < REMEMBERED_FOR]
