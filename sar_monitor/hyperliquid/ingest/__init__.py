"""From bytes and a time to the market's state. Nothing here does I/O or reads a clock."""

from sar_monitor.hyperliquid.health import BOOKS
from sar_monitor.hyperliquid.ingest.intake import CONTEXTS, NODE_CLOSED, PLANNED, REMEMBERED, TRADES, Ingest

__all__ = ["BOOKS", "CONTEXTS", "NODE_CLOSED", "PLANNED", "REMEMBERED", "TRADES", "Ingest"]
