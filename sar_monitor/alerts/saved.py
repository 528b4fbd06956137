"""What is saved of the alerts, and how pages from a release without capacity carry on."""

from collections.abc import Iterable

from msgspec import Struct, field

from sar_monitor.alerts.cover import CAPACITY_RULES, COVERED_RULES, is_as_loud
from sar_monitor.alerts.last_pages import LastPages
from sar_monitor.alerts.lifecycle import Group
from sar_monitor.rules import MARKET

VERSION = 3  # of this record. Releases before capacity did not write it.
STAYS_LOUD_FOR = 3_600.0  # after an upgrade; from then on, today's rules decide
ALREADY_TRUE_WITHIN = 600.0  # of an upgrade


class Saved(Struct, kw_only=True):
    groups: list[Group] = field(default_factory=list)
    last_pages: LastPages = field(default_factory=LastPages)
    version: int = 2


def stays_loud(group: Group, wall: float) -> bool:
    """Whether it was paging at an upgrade, which must not be what ends a page."""
    return group.upgraded_at is not None and wall - group.upgraded_at < STAYS_LOUD_FOR


def already_paged_as(group: Group, groups: Iterable[Group]) -> Group | None:
    """The page from before an upgrade that is of the same event as this capacity alert, which so need not page."""
    if group.rule not in CAPACITY_RULES or group.told or group.halvings or MARKET not in group.firing:
        return None
    began = group.firing[MARKET].starts_at or 0.0
    for other in groups:
        is_market_page = other.dex == group.dex and other.rule in COVERED_RULES and MARKET in other.firing
        if is_market_page and is_as_loud(other, group) and began < (other.upgraded_at or 0.0) + ALREADY_TRUE_WITHIN:
            return other
    return None
