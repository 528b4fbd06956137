"""Did liquidations slip as predicted? The paper's section 7.5.2."""

import math
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
import statsmodels.api as sm

from sar_monitor.evaluation import Sample
from sar_monitor.research import ResearchError, TooLittleData
from sar_monitor.research.spreadsheet import Hints, Note, Sheet
from sar_monitor.research.validation.history import History

MIN_LIQUIDATIONS = 10

_COLUMNS = {
    "token": ("token", "coin", "symbol", "asset"),
    "slippage": ("slippage", "realised_slippage", "realized_slippage", "realised", "realized"),
    "price": ("price", "execution_price", "exec_price", "px"),
    "mid": ("mid", "mid_price", "mark", "mark_price"),
    "side": ("side", "direction"),
}
_SIDES = {"bid": "bid", "long": "bid", "sell": "bid", "ask": "ask", "short": "ask", "buy": "ask"}


def read_liquidations(path: Path, hints: Hints, note: Note = lambda _: None) -> pd.DataFrame:
    """The columns are time, token, and slippage or price. Also mid and side, if the file has them."""
    sheet = Sheet(path, _COLUMNS, ("token",), hints, note)
    if "slippage" not in sheet and "price" not in sheet:
        raise ResearchError(f"{path}: no column for slippage; head one slippage, or give the execution price as price")
    measure = "slippage" if "slippage" in sheet else "price"
    rows = pd.DataFrame({"time": sheet.times("time"), measure: sheet.numbers(measure)}, dtype=float)
    rows["token"] = sheet.convert("token", str, may_be_name=True)
    skipped = rows.isna().any(axis=1)
    sheet.report_skipped(skipped.tolist())
    # These two may be left out, so a blank one is worked out as if the file had no such column.
    if measure == "price" and "mid" in sheet:
        rows["mid"] = [mid or 0.0 for mid in sheet.numbers("mid")]
    if "side" in sheet:
        rows["side"] = [side or "" for side in sheet.convert("side", _side)]
    rows = rows[~skipped]
    if "slippage" in rows and (rows["slippage"].abs() > 1).any():
        raise ResearchError(f"{path}: a slippage is above 1; write ratios, or put % or bps in the column's heading")
    return rows


def _side(text: str) -> str:
    word = text.lower().rstrip(".")
    if word not in _SIDES:
        raise ValueError(f"is not one of {', '.join(_SIDES)}")
    return _SIDES[word]


def study_liquidations(rows: pd.DataFrame, history: History, lead: float) -> dict[str, Any]:
    """Regress realised slippage on the adjusted slippage that its token had `lead` seconds earlier."""
    before = lru_cache(maxsize=8)(history.before)
    points = []
    for row in rows.sort_values(["time", "token"]).to_dict("records"):
        side, realised = _side_and_slippage(row, before)
        # Strictly before, so that a prediction never sees the book that the liquidation left.
        sample = before(row["time"] - lead - 1e-3)
        predicted = _figure(sample, row["token"], f"{side or history.side}.adjusted")
        if math.isfinite(predicted) and math.isfinite(realised):
            points.append({"predicted": predicted, "realised": realised})
    table = pd.DataFrame(points, columns=["predicted", "realised"])
    if len(table) < MIN_LIQUIDATIONS or table.nunique().min() < 2:
        raise TooLittleData(
            f"{len(table)} of {len(rows)} liquidations have a prediction in the history; "
            f"at least {MIN_LIQUIDATIONS} are needed, and they must differ"
        )
    fit = sm.OLS(table["realised"], sm.add_constant(table["predicted"])).fit()
    return {
        "matched": len(table),
        "unmatched": len(rows) - len(table),
        "intercept": fit.params["const"],
        "slope": fit.params["predicted"],
        "slope_confidence_interval": fit.conf_int().loc["predicted"].tolist(),
        "r_squared": fit.rsquared,
        "points": points,
    }


def _side_and_slippage(row: dict[str, Any], before: Callable[[float], Sample | None]) -> tuple[str, float]:
    """As the file gives them, or else worked out from the price. The side is empty if nothing shows it."""
    side = row.get("side", "")
    if "slippage" in row:
        return side, row["slippage"]
    mid = row.get("mid") or _figure(before(row["time"]), row["token"], "mid")
    side = side or ("bid" if row["price"] <= mid else "ask")
    above_mid = row["price"] / mid - 1
    return side, -above_mid if side == "bid" else above_mid


def _figure(sample: Sample | None, token: str, column: str) -> float:
    """One token's, or NaN. Its name may be in another case, since some vendors write kPEPE as KPEPE."""
    if sample is None:
        return math.nan
    names = sample.tokens
    if token not in names:
        token, names = token.lower(), tuple(name.lower() for name in names)
    return float(sample.column(column)[names.index(token)]) if token in names else math.nan
