"""From the market's state to a `Report`. Nothing here does I/O or reads a clock.

Start with `algorithm.py`, which is the paper's Algorithm 2. An evaluation has three stages:

1. `gather.py` copies what is needed out of the market's state, into one `Inputs` for the tokens of every dex.
   It asks `owners/` who holds each book.
2. `algorithm.py` turns those into each token's figures (`table.py`) and each dex's `Headline`.
3. `report.py` holds the result, and `sample.py` names the part of it that history keeps.

Whatever the headline does not need is in `extensions/` and `what_if.py`, and waits until it is asked for.
"""

from sar_monitor.evaluation.evaluate import evaluate
from sar_monitor.evaluation.headline import Headline
from sar_monitor.evaluation.report import DexReport, Report, SideReport
from sar_monitor.evaluation.sample import for_history, method_of, sample_of, samples_of
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.facts import Method, Range, Sample
from sar_monitor.risk.arrays import SIDES

__all__ = [
    "SIDES",
    "DexReport",
    "Estimate",
    "Headline",
    "Method",
    "Range",
    "Report",
    "Sample",
    "SideReport",
    "TokenTable",
    "evaluate",
    "for_history",
    "method_of",
    "sample_of",
    "samples_of",
]
