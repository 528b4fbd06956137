"""The descriptive tables."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sar_monitor.clock import rfc3339
from sar_monitor.research import TooLittleData
from sar_monitor.research.validation.history import MAX_AGE, History
from sar_monitor.text import parse_time

CLASSES = {
    "Micro (under $5M)": 0.0,
    "Small ($5M to $50M)": 5e6,
    "Mid ($50M to $500M)": 50e6,
    "Major (over $500M)": 500e6,
}
MIN_SAMPLES = 60
EVENT_HOURS = (-36, -24, -12, -1, 0, 1, 12, 24)
HOUR = 3_600

Table = list[dict[str, Any]]


def summary(history: History) -> Table:
    """A row of statistics for each measure."""
    tokens, headline = history.tokens, history.headline
    count = headline["sar"].count()
    if count < MIN_SAMPLES:
        raise TooLittleData(f"the history has {count} samples, and its statistics need {MIN_SAMPLES}")
    snapshots = tokens.groupby("time")
    total_open_interest = snapshots["open_interest"].sum()
    tail_open_interest = (tokens["open_interest"] * tokens["in_tail"]).groupby(tokens["time"]).sum()
    units_and_values = {
        "Raw SaR": ("ratio", headline["raw_sar"]),
        "Adjusted SaR": ("ratio", headline["sar"]),
        "Adjusted ESaR": ("ratio", headline["esar"]),
        "Adjusted TSaR": ("usd", headline["tsar"]),
        "Tokens priced": ("number", snapshots["raw"].count()),
        "Tokens in the tail": ("number", snapshots["in_tail"].sum()),
        "The tail's share of open interest": ("ratio", tail_open_interest / total_open_interest),
        "Bid depth of a token": ("usd", tokens["bid.depth"]),
        "Ask depth of a token": ("usd", tokens["ask.depth"]),
        "Exchange depth": ("usd", headline["depth"]),
        "Open interest of a token": ("usd", tokens["open_interest"]),
        "Total open interest": ("usd", total_open_interest),
        "Effective providers": ("number", tokens["providers"]),
    }
    statistics = ["mean", "median", "std", "min", "max"]
    return [
        {"measure": name, "unit": unit, **values.dropna().agg(statistics).to_dict()}
        for name, (unit, values) in units_and_values.items()
    ]


def by_token(history: History) -> pd.DataFrame:
    """Each token's means, from the largest open interest down."""
    tokens = history.tokens.assign(haircut=history.tokens["adjusted"] / history.tokens["raw"] - 1)
    means = tokens.groupby("token")[["open_interest", "raw", "providers", "top_share", "haircut", "adjusted"]].mean()
    return means.dropna(subset="adjusted").sort_values("open_interest", ascending=False)


def by_class(tokens: pd.DataFrame) -> Table:
    """The mean concentration of each class of open interest, from the largest down. `tokens` is from `by_token`."""
    classes = pd.cut(tokens["open_interest"], [*CLASSES.values(), np.inf], labels=list(CLASSES), right=False)
    return [
        {"class": name, "tokens": len(members), **members[["providers", "top_share", "haircut"]].mean().to_dict()}
        for name, members in reversed(list(tokens.groupby(classes, observed=True)))
    ]


def around(history: History, event: float) -> Table:
    """The market at each of `EVENT_HOURS` from an event. A row with no recent sample has only its time."""
    if not history.start <= event <= history.end + MAX_AGE:
        span = f"{_minute(history.start)} to {_minute(history.end)}"
        raise TooLittleData(f"--event is outside the history, which runs from {span}")
    rows = []
    for hours in EVENT_HOURS:
        time = event + hours * HOUR
        row: dict[str, Any] = {"hours": hours, "time": _minute(time)}
        sample = history.before(time)
        if sample:
            providers = pd.Series(1 / sample.column(f"{history.side}.hhi"))
            row |= history.headline.loc[[sample.time], ["sar", "esar", "tsar", "depth"]].iloc[0].to_dict()
            row |= {"providers": providers.mean(), "under_3_providers": int((providers < 3).sum())}
        rows.append(row)
    return rows


def peaks(worst: pd.DataFrame) -> Table:
    """The minutes in which SaR, TSaR and depth were at their worst. One minute may be all three."""
    badness = {"highest SaR": worst["sar"], "highest TSaR": worst["tsar"], "least depth": -worst["depth"]}
    names = defaultdict[int, list[str]](list)
    for name, values in badness.items():
        if values.count():
            names[int(values.idxmax() // 60)].append(name)
    minutes = worst.groupby(worst.index // 60).agg({"sar": "max", "esar": "max", "tsar": "max", "depth": "min"})
    return [
        {"time": _minute(60 * minute), "peak": ", ".join(names[minute]), **minutes.loc[minute].to_dict()}
        for minute in sorted(names)
    ]


def peaks_around(history: History, event: float) -> Table:
    """Over the span of the event's table, whose fixed hours would step over a short collapse."""
    near = history.worst_between(event + EVENT_HOURS[0] * HOUR, event + EVENT_HOURS[-1] * HOUR)
    rows = peaks(near)
    for row in rows:
        hours = (parse_time(row["time"]) - event) / HOUR
        row["hours"] = round(hours, 2) + 0.0  # the sum turns -0.0 into 0.0
    return rows


def _minute(time: float) -> str:
    return f"{rfc3339(time)[:16]}Z"
