"""The paper's Algorithm 2, "SaR Computation Pipeline", for one dex. The formulas themselves are in `risk`."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sar_monitor import risk
from sar_monitor.evaluation.blend import Blend
from sar_monitor.evaluation.concentration import concentration_of, haircut_of
from sar_monitor.evaluation.extensions import cascade, spoofing
from sar_monitor.evaluation.headline import Headline, enough
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.table import BASES, Basis, TokenTable
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.evaluation.walk import walk_books
from sar_monitor.risk.arrays import SIDES


@dataclass(frozen=True)
class Outcome:
    """By side: bid, ask, and the side that alerts use if it is another."""

    tables: dict[str, TokenTable]
    headlines: dict[str, dict[Basis, Headline]]  # a side's is empty while withheld


def algorithm_2(inputs: Inputs) -> Outcome:
    """From books, open interest and owners to SaR, ESaR and TSaR. Each line works on all tokens at once."""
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
        concentration = concentration_of(inputs, side, raw.rough)

        # "Concentration Haircut": h grows with too few providers, and with a dominant one.
        haircut = haircut_of(inputs, side, raw.incomplete)
        markup = _with_extensions(haircut, inputs)

        # "Adjusted Slippage": S x (1 + h).
        adjusted = raw.slippage.combine(markup, adjust)

        tables[side] = TokenTable(
            priced=raw.priced,
            fill=raw.fill,
            slippage={"raw": raw.slippage, "adjusted": adjusted},
            bounds={"raw": raw.bounds, "adjusted": raw.bounds.combine(markup, adjust)},
            concentration=concentration,
            coverage=inputs.owners[side].coverage,
            haircut=haircut.value,
            markup=markup.value,
            depth=inputs.depths[side],
            steady_depth=np.where(inputs.books.fine, inputs.depths[side], np.nan),
        )

    # "Directional Slippage": alerts may follow the crowded side of each token, or the worse one.
    if settings.side not in SIDES:
        tables[settings.side] = Blend(inputs).tables(tables["bid"], tables["ask"])

    # Step 2: the measures across tokens, before the haircut and after.
    headlines: dict[str, dict[Basis, Headline]] = {name: {} for name in tables}
    for name, table in tables.items():
        if not enough(table.priced, settings):
            continue
        for basis in BASES:
            # "Slippage-at-Risk" is the ceil(alpha N)-th smallest slippage, and the tail is the tokens above it.
            # "Expected Slippage at Risk" is the tail's mean, and "Total Dollar Slippage at Risk" its sum of S x Q.
            slippage = table.slippage[basis]
            measures = risk.tail_risk(slippage.value, stress.notional, stress.open_interest, settings.alpha)
            headlines[name][basis] = Headline(measures, slippage, table.bounds[basis], stress.notional, settings.alpha)

    return Outcome(tables, headlines)


def _with_extensions(haircut: Estimate, inputs: Inputs) -> Estimate:
    """By how much the headline raises raw slippage: the haircut alone, unless the settings opt in to more."""
    value = np.fmax(haircut.value, 0)  # a book with no concentration takes no haircut
    markup = Estimate(value, least=value, most=np.fmax(haircut.most, 0))
    if inputs.settings.spoofing.in_headline:
        markup = spoofing.added_to(markup, inputs)
    if inputs.settings.cascade.in_headline:
        markup = cascade.added_to(markup, inputs)
    return markup
