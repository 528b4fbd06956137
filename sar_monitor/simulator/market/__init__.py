"""What is true in the simulation: every token, order, owner and trade. Nothing here knows of sockets."""

from sar_monitor.simulator.market.market import SimMarket
from sar_monitor.simulator.market.real.figures import LIVE_HIP3

__all__ = ["LIVE_HIP3", "SimMarket"]
