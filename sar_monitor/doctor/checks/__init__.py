"""Each assumption, judged on the evidence. One with no evidence fails: it has not been shown to hold."""

from sar_monitor.doctor.checks import books, impact, inputs, layers, listings
from sar_monitor.doctor.checks.finding import Finding
from sar_monitor.doctor.evidence import Evidence

__all__ = ["Finding", "diagnose"]


def diagnose(found: Evidence) -> list[Finding]:
    return [finding for group in (listings, books, layers, impact, inputs) for finding in group.check(found)]
