"""The paper's Algorithm 2, "SaR Computation Pipeline". The formulas themselves are in `risk`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.blend import Blend
from sar_monitor.evaluation.extensions import cascade, spoofing
from sar_monitor.evaluation.headline import Headline, enough
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.owners import concentration_of, haircut_of
from sar_monitor.evaluation.table import BASES, Basis, TokenTable
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.evaluation.walk import walk_books
from sar_monitor.risk.arrays import SIDES

Headlines = dict[str, dict[Basis, Headline]]  # of one dex, by side; a side's is empty while withheld


@dataclass(frozen=True)
class Outcome:
    tables: dict[str, TokenTable]  # by side: bid, ask, and the side that alerts use if it is another
    headlines: list[Headlines]  # for each dex


def algorithm_2(inputs: Inputs, dexes: Sequence[slice]) -> Outcome:
    """From books, open interest and owners to SaR, ESaR and TSaR. Each line works on all tokens at once.

    `dexes` has the rows of each dex, which is a cross-section of its own.
    """
    settings, stress = inputs.settings, inputs.stress
    adjust = partial(risk.adjusted_slippage, cap=None if settings.horizon is None else 1.0)

    # Step 1: each token's concentration-adjusted slippage.
    # "Notional Calibration": Q = min(beta x open interest, cap).
    quantity = stress.quantity
    tables: dict[str, TokenTable] = {}
    for side in SIDES:
        # "Slippage Function" (Algorithm 1): S is the average distance from mid at which Q fills.
        raw = walk_books(inputs, side, quantity)

        # "Herfindahl-Hirschman Index", "Effective Number of Providers" and "Top-k Concentration Ratio".
        owners = inputs.owners[side]
        concentration = concentration_of(owners, raw.rough)

        # "Concentration Haircut": h grows with too few providers, and with a dominant one.
        haircut = haircut_of(owners, raw.incomplete, inputs.target_providers, settings)
        markup = _with_extensions(haircut, inputs)

        # "Adjusted Slippage": S x (1 + h).
        adjusted = raw.slippage.combine(markup, adjust)

        tables[side] = TokenTable(
            priced=raw.priced,
            fill=raw.fill,
            charged=raw.charged,
            slippage={"raw": raw.slippage, "adjusted": adjusted},
            bounds={"raw": raw.bounds, "adjusted": raw.bounds.combine(markup, adjust)},
            concentration=concentration,
            coverage=owners.coverage,
            haircut=haircut.value,
            markup=markup.value,
            depth=inputs.depths[side],
            steady_depth=np.where(inputs.books.fine, inputs.depths[side], np.nan),
        )

    # "Directional Slippage": alerts may follow the crowded side of each token, or the worse one.
    if settings.side not in SIDES:
        tables[settings.side] = Blend(inputs).tables(tables["bid"], tables["ask"])

    # Step 2: the measures across each dex's tokens.
    headlines = [{side: _across_tokens(table, inputs, rows) for side, table in tables.items()} for rows in dexes]
    return Outcome(tables, headlines)


def _across_tokens(table: TokenTable, inputs: Inputs, rows: slice) -> dict[Basis, Headline]:
    """Before the haircut, and after. There are none if too few of the tokens are priced."""
    if not enough(table.priced[rows], inputs.settings):
        return {}
    notional, open_interest = inputs.stress.notional[rows], inputs.stress.open_interest[rows]
    alpha = inputs.settings.alpha
    headlines = {}
    for basis in BASES:
        # "Slippage-at-Risk" is the ceil(alpha N)-th smallest slippage, and the tail is the tokens above it.
        # "Expected Slippage at Risk" is the tail's mean, and "Total Dollar Slippage at Risk" its sum of S x Q.
        slippage = table.slippage[basis]
        measures = risk.tail_risk(slippage.value[rows], notional, open_interest, alpha)
        headlines[basis] = Headline(measures, slippage, table.bounds[basis], rows, notional, alpha)
    return headlines


def _with_extensions(haircut: Estimate, inputs: Inputs) -> Estimate:
    """By how much the headline raises raw slippage: the haircut alone, unless the settings opt in to more."""
    markup = haircut.map(lambda each: np.fmax(each, 0))  # a book with no concentration takes no haircut
    if inputs.settings.spoofing.in_headline:
        markup = spoofing.added_to(markup, inputs)
    if inputs.settings.cascade.in_headline:
        markup = cascade.added_to(markup, inputs)
    return markup
