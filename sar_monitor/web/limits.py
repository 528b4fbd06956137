"""The table of limits, as JSON and as CSV. docs/limits.md describes it."""

import csv
import io
import math
from collections.abc import Mapping

from sar_monitor.regime import Limits
from sar_monitor.text import figure
from sar_monitor.web.views import Json

COLUMNS = (
    "dex",
    "token",
    "open_interest_usd",
    "open_interest_cap_usd",
    "max_leverage",
    "advised_open_interest_usd",
    "advised_leverage",
    "over_advice",
    "thinner_side",
    "thin_slippage",
    "tail_time",
    "few_providers",
    "why",
    "history_seconds",
    "provisional",
)


def rows(of_dexes: Mapping[str, Limits]) -> list[Json]:
    """Worst first: by open interest over what is advised. Tokens for which that is unknown come last."""
    found = [row for dex, limits in of_dexes.items() for row in _rows(dex, limits)]
    return sorted(found, key=lambda row: (-float(row["over_advice"] or 0), -(row["open_interest_usd"] or 0)))


def _rows(dex: str, limits: Limits) -> list[Json]:
    over_advice, is_often_in_tail = limits.over_advice, limits.is_often_in_tail

    def row(place: int) -> Json:
        advised, few_providers = limits.advised_open_interest[place], limits.few_providers[place]
        thinner_side = "ask" if limits.asks_are_thinner[place] else "bid"
        signs = {
            f"in the tail {limits.tail_time[place]:.0%} of the time": is_often_in_tail[place],
            "few providers": few_providers == 1,
        }
        return {
            "dex": dex,
            "token": limits.tokens[place],
            "open_interest_usd": figure(limits.open_interest[place]),
            "open_interest_cap_usd": figure(limits.cap[place]),
            "max_leverage": figure(limits.max_leverage[place]),
            "advised_open_interest_usd": figure(advised),
            "advised_leverage": figure(limits.advised_leverage[place]),
            "over_advice": figure(over_advice[place]),
            "thinner_side": None if math.isnan(advised) else thinner_side,
            "thin_slippage": figure(limits.thin_slippage[place]),
            "tail_time": figure(limits.tail_time[place]),
            "few_providers": None if math.isnan(few_providers) else bool(few_providers),
            "why": ", ".join(sign for sign, holds in signs.items() if holds),
            "history_seconds": round(limits.history[place]),
            "provisional": bool(limits.is_provisional[place]),
        }

    return [row(place) for place in range(len(limits.tokens))]


def as_csv(table: list[Json]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([COLUMNS, *([_cell(row[key]) for key in COLUMNS] for row in table)])
    return out.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    looks_like_a_formula = isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))  # names come from outside
    return f"'{value}" if looks_like_a_formula else value
