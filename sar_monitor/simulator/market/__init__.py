"""What is true in the simulation: every token, order, owner and trade. Nothing here knows of sockets."""

from sar_monitor.simulator.market.market import SimMarket

__all__ = ["SimMarket"]
