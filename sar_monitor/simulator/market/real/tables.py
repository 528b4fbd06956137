"""Which margin table each token has. The tables are the exchange's; sharing them out by size is assumed."""

from sar_monitor.simulator.market.margin import MarginTable
from sar_monitor.simulator.market.real.profile import Profile

SMALL_10X = MarginTable(51, 10, 3e6, 5)
LARGE_10X = MarginTable(52, 10, 20e6, 5)
BY_NAME = {
    "BTC": MarginTable(56, 40, 150e6, 20),
    "ETH": MarginTable(55, 25, 100e6, 15),
    "SOL": MarginTable(54, 20, 70e6, 10),
    "XRP": MarginTable(53, 20, 40e6, 10),
}
# For tokens with at least this much open interest. Real 10x tokens are the largest, and a group at around $4M.
MAIN = ((40e6, LARGE_10X), (4.5e6, MarginTable(5, 5)), (3e6, SMALL_10X), (0.0, MarginTable(3, 3)))
HIP3 = ((100e6, MarginTable(25, 25)), (25e6, MarginTable(20, 20)), (0.0, MarginTable(10, 10)))


def margin_table(profile: Profile) -> MarginTable:
    if profile.name in BY_NAME:
        return BY_NAME[profile.name]
    by_size = HIP3 if profile.hip3 else MAIN
    return next(table for least, table in by_size if profile.open_interest >= least)
