"""A figure that is declared but never filled in would read as unknown for ever, and its rule would never fire."""

from sar_monitor.facts import Column, Figure, figures
from sar_monitor.facts.series import Ends
from sar_monitor.market import Fund
from tests.alerts.watch import Watch
from tests.support.markets import calm
from tests.support.virtual_time import EPOCH


def stored_names(kind):
    found = []
    for value in vars(figures).values():
        if isinstance(value, Ends):
            found += [value.least, value.most]
        found += [value["bid"], value["ask"]] if type(value) is dict and "bid" in value else [value]
    return {each.name for each in found if isinstance(each, kind) and not each.derive}


def test_an_evaluation_fills_in_every_declared_figure():
    watch = Watch()
    watch.see(calm(3), fund=Fund(1e6, EPOCH))
    [sample] = watch.history
    assert stored_names(Column) == sample.columns.keys()
    unknown_here = {"idle", "age", "backstop", "position_coverage", "bid.deficit", "ask.deficit"}
    assert stored_names(Figure) - unknown_here <= sample.figures.keys()
