"""All that the daemon knows about Hyperliquid: its wire formats, its limits, and how it fails."""

from sar_monitor.hyperliquid.collect.feed import Feed
from sar_monitor.hyperliquid.collect.glance import Unanswered, glance
from sar_monitor.hyperliquid.collect.plan import ALL_FIT
from sar_monitor.hyperliquid.collect.refusals import PlanError
from sar_monitor.hyperliquid.health import by_feed
from sar_monitor.hyperliquid.ingest import REMEMBERED, Ingest
from sar_monitor.hyperliquid.wire import dex_of

__all__ = ["ALL_FIT", "REMEMBERED", "Feed", "Ingest", "PlanError", "Unanswered", "by_feed", "dex_of", "glance"]
