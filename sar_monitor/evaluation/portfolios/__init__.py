"""What closing each portfolio's positions would cost.

`held.py` nets its accounts' positions, `books.py` takes its own orders out of the books, `costs.py` walks those, and
`totals.py` adds it all up.
"""

from sar_monitor.evaluation.portfolios.totals import evaluate_portfolios

__all__ = ["evaluate_portfolios"]
