"""Does SaR lead the deficits that really happened? The paper's sections 7.4 and 7.5.3."""

from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.tools.sm_exceptions import InfeasibleTestError
from statsmodels.tsa.stattools import grangercausalitytests

from sar_monitor import risk
from sar_monitor.config import RiskSettings
from sar_monitor.research import ResearchError, TooLittleData
from sar_monitor.research.spreadsheet import Hints, Note, Sheet
from sar_monitor.research.validation.history import cadence_of

WINDOW = 6 * 3_600
LAGS = 4
MIN_WINDOWS, MIN_DEFICITS = 40, 5  # ten days, which leaves the Granger test 27 degrees of freedom
MEASURES = ["sar", "esar", "tsar"]
_COLUMNS = {"deficit": ("deficit", "bad_debt", "deficits", "loss", "amount")}


def read_deficits(path: Path, hints: Hints, note: Note = lambda _: None) -> pd.Series:
    """By time. A row without its amount stays, as NaN, so that its window does not pass for one without a deficit."""
    sheet = Sheet(path, _COLUMNS, ("deficit",), hints, note)
    rows = pd.DataFrame({"time": sheet.times("time"), "deficit": sheet.numbers("deficit")}, dtype=float)
    sheet.report_skipped(rows.isna().any(axis=1).tolist())
    deficits = rows.dropna(subset="time").set_index("time")["deficit"]
    if (deficits < 0).any():
        raise ResearchError(f"{path}: a deficit is negative; write losses as positive amounts")
    return deficits


def windows(headline: pd.DataFrame, deficits: pd.Series) -> pd.DataFrame:
    """Mean measures and total deficit for each 6 hours, in the span that both cover.

    Within the file's span, a window with no row had no deficit. One with under half of its history is a gap. History
    just outside the span is kept, without a deficit, since it may be what led the first one.
    """
    all_at_midnight = not (deficits.index % 86_400).to_numpy().any()
    if len(deficits) > 1 and all_at_midnight:
        raise TooLittleData("the deficits have dates but no times of day, so they cannot be put in six-hour windows")
    known = headline[MEASURES].dropna()
    groups = known.groupby(known.index // WINDOW)
    seconds_covered = groups.size() * cadence_of(known.index)
    means = groups.mean()[seconds_covered >= WINDOW / 2]
    totals = deficits.groupby(deficits.index // WINDOW).sum(min_count=1)

    # From here on, windows go by their number since 1970.
    first, last = totals.index.min(), totals.index.max()
    start = max(known.index.min() // WINDOW, first - LAGS)
    end = min(known.index.max() // WINDOW, last + LAGS)
    span = np.arange(start, end + 1)
    is_in_file = (first <= span) & (span <= last)
    deficit = totals.reindex(span, fill_value=0.0).where(is_in_file)
    return means.reindex(span).assign(deficit=deficit)


def study_deficits(table: pd.DataFrame, settings: RiskSettings) -> dict[str, Any]:
    """The paper's tests, on the table from `windows`. The multiplier c is the slope of deficits on TSaR, through 0."""
    whole = table.dropna()
    _check_enough(whole)
    fit = sm.OLS(whole["deficit"], whole["tsar"]).fit()
    return {
        "windows": len(whole),
        "lead_lag": [_correlations_at(lag, table) for lag in range(-LAGS, LAGS + 1)],
        "granger": _granger(table),
        "multiplier": {"c": fit.params.iloc[0], "confidence_interval": fit.conf_int().iloc[0].tolist()},
        "fund": {
            "optimal_usd": risk.optimal_fund(whole["deficit"], settings.fund_cost_ratio),
            "implied_mean_usd": risk.implied_fund(whole["tsar"].mean(), settings.deficit_multiplier),
            "implied_highest_usd": risk.implied_fund(whole["tsar"].max(), settings.deficit_multiplier),
        },
    }


def _check_enough(whole: pd.DataFrame) -> None:
    with_deficit = (whole["deficit"] > 0).sum()
    if len(whole) < MIN_WINDOWS or with_deficit < MIN_DEFICITS:
        raise TooLittleData(
            f"the history and the file share {len(whole)} six-hour windows, {with_deficit} "
            f"of them with a deficit; at least {MIN_WINDOWS} and {MIN_DEFICITS} are needed"
        )
    for name in ("tsar", "deficit"):
        if whole[name].nunique() == 1:
            raise TooLittleData(f"{name} never changes, so it cannot be correlated with anything")


def _correlations_at(lag: int, table: pd.DataFrame) -> dict[str, float]:
    """Of each measure with the deficit. `lag` is in windows, and negative where the measure comes first."""
    correlations = {name: _correlation(table[name].shift(-lag), table["deficit"]) for name in MEASURES}
    return {"lag_hours": lag * WINDOW // 3_600, **correlations}


def _correlation(one: pd.Series, other: pd.Series) -> float:
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(one.corr(other))


def _granger(table: pd.DataFrame) -> dict[str, Any]:
    """Granger's test in both directions, on the longest stretch without a gap, since lags cannot cross one."""
    run = _longest_without_gap(table)
    if len(run) < MIN_WINDOWS:
        return {"refused": f"the longest stretch without a gap has {len(run)} windows, and {MIN_WINDOWS} are needed"}
    if run["deficit"].iloc[:LAGS].sum() > run["deficit"].sum() / 2:
        return {
            "refused": "most of the deficit is in the first day, which serves only as lags; add an earlier row of 0"
        }
    scaled = run / run.abs().max().replace(0, 1)  # dollars in the millions would make the regression ill-conditioned
    found: dict[str, Any] = {"windows": len(run), "lags": LAGS}
    for cause, effect in (("tsar", "deficit"), ("deficit", "tsar")):
        try:
            with redirect_stdout(None):  # it prints its tables
                tests, _ = grangercausalitytests(scaled[[effect, cause]], [LAGS])[LAGS]
        except InfeasibleTestError:
            return {"refused": "one series is constant, or the other predicts it perfectly"}
        statistic, p, *_ = tests["ssr_ftest"]
        found[f"{cause}_causes_{effect}"] = {"f": statistic, "p": p}
    return found


def _longest_without_gap(table: pd.DataFrame) -> pd.DataFrame:
    is_gap = table.isna().any(axis=1)
    gaps_before = is_gap.cumsum()  # the same for all rows of one stretch
    return max((stretch for _, stretch in table[~is_gap].groupby(gaps_before)), key=len)
