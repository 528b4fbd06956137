"""One event is one page: which alerts a capacity page speaks for."""

from collections.abc import Sequence

from sar_monitor.alerts.alert import Cover
from sar_monitor.alerts.lifecycle import Group

CAPACITY_RULES = ("CapacityCritical", "CapacityLow")
COVERED_RULES = (
    "CapacityLow",
    "SlippageAtRiskHigh",
    "SlippageAtRiskCritical",
    "TailExposureExceedsFund",
    "SlippageTrendRising",
    "SlippageJump",
    "DepthCollapse",
    "TokenLiquidityDrop",
)
_RANKS = {"info": 0, "warning": 1, "error": 2, "critical": 3}


def is_as_loud(one: Group, other: Group) -> bool:
    return _RANKS[one.severity] >= _RANKS[other.severity]


def update_covers(groups: Sequence[Group], paging: Sequence[Group]) -> None:
    """`paging` has the pages for low capacity, the loudest first."""
    for group in groups:
        group.covers = []
        covers = tuple(dict.fromkeys(Cover(each.rule, each.severity) for each in paging if _covers(each, group)))
        # An alert that ends a moment after its cover must not page on its way out.
        if len(covers) >= len(group.covered_by) or group.is_here_to_stay:
            group.covered_by = covers
    for speaker in paging:
        cover = Cover(speaker.rule, speaker.severity)
        speaker.covers = [_line(group) for group in groups if group.dex == speaker.dex and cover in group.covered_by]


def is_about_to_be_covered(group: Group, groups: Sequence[Group]) -> bool:
    """In a fast fall, a warning fires seconds before the critical page. It waits to see whether that one comes."""
    pending = (each for each in groups if each.rule in CAPACITY_RULES and not each.firing)
    return any(_covers(each, group) and any(alert.verdict for alert in each.alerts.values()) for each in pending)


def _covers(speaker: Group, group: Group) -> bool:
    if group is speaker or group.dex != speaker.dex or group.rule not in COVERED_RULES:
        return False
    return group.severity != "info" and bool(group.firing or group.told) and is_as_loud(speaker, group)


def _line(group: Group) -> str:
    tokens = len([token for token in group.firing if token])
    count = f", {tokens} token{'s' * (tokens > 1)}" if tokens else ""
    return f"{group.rule} ({group.severity}{count})"
