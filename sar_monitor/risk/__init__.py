"""The mathematics of *Slippage-at-Risk* (Otar Sepper, 2026), over numpy arrays with one row a token.

Slippage, shares and bands are fractions: 0.03 is 3%. Sizes are in coins, and prices in USD a coin.
NaN means unknown. Each function gives its formula, its units, and its section and equation in the
paper, or says that it is ours. Nothing here does I/O or imports the daemon.

Selling 100 coins into two bids, with the mid at 60,000, costs 3%:

>>> bids = Levels.from_rows("bid", [[(59_000, 50), (57_400, 50)]])
>>> slippage(stitch([bids]), mid=60_000, quantity=100).estimate.round(4).tolist()
[0.03]
"""

from sar_monitor.risk.cross_section import TailRisk, implied_fund, slippage_at_risk, tail_risk
from sar_monitor.risk.extensions import (
    asymmetry,
    cascade_slippage,
    liquidation_correlation,
    portfolio_tsar,
    spoofing_score,
    total_haircut,
)
from sar_monitor.risk.forced import forced_deficit, forced_notional, move_to_liquidation, position_coverage
from sar_monitor.risk.ladder import Ladder, stitch
from sar_monitor.risk.layers import consistent_layers, mid_price
from sar_monitor.risk.levels import Levels
from sar_monitor.risk.positions import (
    adl_residual,
    bankruptcy_price,
    deficit,
    equity,
    leverage,
    liquidation_price,
    optimal_fund,
    position_cap,
)
from sar_monitor.risk.providers import (
    Concentration,
    adjusted_slippage,
    concentration,
    haircut,
    order_count_floor,
    top_k_share,
)
from sar_monitor.risk.replies import StitchedBooks, read_books
from sar_monitor.risk.walk import Slippage, depth, slippage
from sar_monitor.risk.what_if import capacity, withdraw, withdrawal_haircut

__all__ = [
    "Concentration",
    "Ladder",
    "Levels",
    "Slippage",
    "StitchedBooks",
    "TailRisk",
    "adjusted_slippage",
    "adl_residual",
    "asymmetry",
    "bankruptcy_price",
    "capacity",
    "cascade_slippage",
    "concentration",
    "consistent_layers",
    "deficit",
    "depth",
    "equity",
    "forced_deficit",
    "forced_notional",
    "haircut",
    "implied_fund",
    "leverage",
    "liquidation_correlation",
    "liquidation_price",
    "mid_price",
    "move_to_liquidation",
    "optimal_fund",
    "order_count_floor",
    "portfolio_tsar",
    "position_cap",
    "position_coverage",
    "read_books",
    "slippage",
    "slippage_at_risk",
    "spoofing_score",
    "stitch",
    "tail_risk",
    "top_k_share",
    "total_haircut",
    "withdraw",
    "withdrawal_haircut",
]
