"""A simulated Hyperliquid on loopback, for the demo, tests and benchmarks.

It holds every order with its owner, so it knows the answers that the daemon can only estimate. To stay an independent
witness, it shares no arithmetic or wire code with the daemon.

`market` is what is true, `info` puts that in the exchange's words, and `server` sends it.
"""

from sar_monitor.simulator.info import transcript
from sar_monitor.simulator.market import LIVE_HIP3, SimMarket
from sar_monitor.simulator.server.exchange import Exchange
from sar_monitor.simulator.server.faults import Faults

__all__ = ["LIVE_HIP3", "Exchange", "Faults", "SimMarket", "transcript"]
