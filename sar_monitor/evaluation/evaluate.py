"""One evaluation. Each dex is its own cross-section."""

from collections.abc import Sequence

from sar_monitor.config import Settings
from sar_monitor.evaluation.algorithm import algorithm_2
from sar_monitor.evaluation.extensions.on_demand import AllTokens
from sar_monitor.evaluation.gather import gather
from sar_monitor.evaluation.inputs import Inputs, Listing
from sar_monitor.evaluation.report import DexReport, Report, SideReport
from sar_monitor.market import Market


def evaluate(market: Market, settings: Settings, now: float) -> Report:
    inputs, listings = gather(market, settings, now)
    return Report(now, {dex.name: dex for dex in evaluate_dexes(inputs, listings)})


def evaluate_dexes(inputs: Inputs, listings: Sequence[Listing]) -> list[DexReport]:
    outcome = algorithm_2(inputs, [listing.rows for listing in listings])
    whole = AllTokens(inputs, outcome.tables)
    reports = []
    for listing, headlines in zip(listings, outcome.headlines, strict=True):
        sides = {side: SideReport(whole, listing, side, headlines[side]) for side in outcome.tables}
        reports.append(DexReport(whole, listing, sides))
    return reports
