"""Slippage-at-Risk for every Hyperliquid perpetual.

`sar_monitor.risk` is the public Python interface. Every other module is internal to the daemon.
"""

__version__ = "0.2.0"
