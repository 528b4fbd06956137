"""A rule that asks for a misspelt name must be told so, and one that asks for a missing figure must not."""

import numpy as np
import pytest
from sar_monitor.facts.names import COLUMNS, FIGURES, USUAL_COLUMNS, USUAL_FIGURES

from sar_monitor.facts import Method, Sample, Usual
from tests.alerts.watch import Watch
from tests.support.markets import calm


def test_a_misspelt_name_is_an_error_that_names_it():
    sample = Sample(0, "main", Method("bid", "", ""), ("A",), {}, {})
    with pytest.raises(LookupError, match=r"no column named 'bid\.dept'; did you mean 'bid\.depth'"):
        sample.column("bid.dept")
    with pytest.raises(LookupError, match="no figure named 'funds'"):
        sample.figure("funds")
    with pytest.raises(LookupError, match="no usual column named 'open_interest'"):
        Usual().of_token("open_interest", 0)
    with pytest.raises(LookupError, match="no usual figure named 'SaR'"):
        Usual().figure("SaR")


def test_a_figure_that_is_only_missing_is_unknown():
    sample = Sample(0, "main", Method("bid", "", ""), ("A",), {}, {})
    found = [*sample.column("bid.depth"), sample.figure("fund"), Usual().of_token("coins", 0)]
    assert np.isnan([*found, Usual().figure("sar").value]).all()


def test_the_lists_have_the_names_that_are_computed():
    columns, figures, usual_columns = set(), set(), set()
    for side in ("worst", "funding"):
        watch = Watch(risk={"side": side})
        watch.see(calm(3))
        columns |= watch.history[0].columns.keys()
        figures |= watch.history[0].figures.keys()
        usual_columns |= watch.regime.usual.columns.keys()
    assert columns == COLUMNS.known
    assert figures <= FIGURES.known  # a sample leaves out the unknown ones
    assert usual_columns == USUAL_COLUMNS.known
    assert watch.regime.usual.figures.keys() == USUAL_FIGURES.known
