"""Small simulated markets with something to show."""

from sar_monitor.simulator import SimMarket
from sar_monitor.simulator.scenarios.one_token import Victim

WHALE_USD = 900e6


def market_with_a_whale():
    """It is long ETH and 3% from liquidation, with far more than the bids can take. Gives its address too."""
    market = SimMarket.real(6, seed=1)
    whale = market.address()
    Victim(market.tokens["ETH"]).hold(whale, WHALE_USD, 0.03, isolated=True)
    return market, whale


def tracking(*accounts):
    return {"sampling": {"enabled": True, "accounts": list(accounts)}}
