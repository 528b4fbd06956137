"""The latest known state of the exchange. Collectors overwrite it and evaluation reads it; it does no I/O."""

from sar_monitor.market.orders import OrderBook
from sar_monitor.market.positions import Position, Tier
from sar_monitor.market.state import (
    Book,
    Context,
    Dex,
    Fund,
    Holding,
    Layer,
    Level,
    Market,
    TakenOver,
    Token,
    pack,
)

__all__ = [
    "Book",
    "Context",
    "Dex",
    "Fund",
    "Holding",
    "Layer",
    "Level",
    "Market",
    "OrderBook",
    "Position",
    "TakenOver",
    "Tier",
    "Token",
    "pack",
]
