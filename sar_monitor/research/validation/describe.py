"""The descriptive tables."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sar_monitor.clock import rfc3339
from sar_monitor.research import TooLittleData
from sar_monitor.research.validation.history import History
from sar_monitor.text import parse_time

CLASSES = {
    "Micro (under $5M)": 0.0,
    "Small ($5M to $50M)": 5e6,
    "Mid ($50M to $500M)": 50e6,
    "Major (over $500M)": 500e6,
}
MIN_SAMPLES = 60
EVENT_HOURS = (-36, -24, -12, -1, 0, 1, 12, 24)

Table = list[dict[str, Any]]


def summary(history: History) -> Table:
    tokens, headline = history.tokens, history.headline
    count = headline["sar"].count()
    if count < MIN_SAMPLES:
        raise TooLittleData(f"the history has {count} samples, and its statistics need {MIN_SAMPLES}")
    snapshots = tokens.groupby("time")
    series = {
        "Raw SaR": ("ratio", headline["raw_sar"]),
        "Adjusted SaR": ("ratio", headline["sar"]),
        "Adjusted ESaR": ("ratio", headline["esar"]),
        "Adjusted TSaR": ("usd", headline["tsar"]),
        "Tokens priced": ("number", snapshots["raw"].count()),
        "Tokens in the tail": ("number", snapshots["in_tail"].sum()),
        "The tail's share of open interest": (
            "ratio",
            (tokens["open_interest"] * tokens["in_tail"]).groupby(tokens["time"]).sum()
            / snapshots["open_interest"].sum(),
        ),
        "Bid depth of a token": ("usd", tokens["bid.depth"]),
        "Ask depth of a token": ("usd", tokens["ask.depth"]),
        "Exchange depth": ("usd", headline["depth"]),
        "Open interest of a token": ("usd", tokens["open_interest"]),
        "Total open interest": ("usd", snapshots["open_interest"].sum()),
        "Effective providers": ("number", tokens["providers"]),
    }
    measures = ["mean", "median", "std", "min", "max"]
    return [
        {"measure": name, "unit": unit, **values.dropna().agg(measures).to_dict()}
        for name, (unit, values) in series.items()
    ]


def by_token(history: History) -> pd.DataFrame:
    """Each token's means, from the largest open interest down."""
    tokens = history.tokens.assign(haircut=history.tokens["adjusted"] / history.tokens["raw"] - 1)
    means = tokens.groupby("token")[["open_interest", "raw", "providers", "top_share", "haircut", "adjusted"]].mean()
    return means.dropna(subset="adjusted").sort_values("open_interest", ascending=False)


def by_class(tokens: pd.DataFrame) -> Table:
    classes = pd.cut(tokens["open_interest"], [*CLASSES.values(), np.inf], labels=list(CLASSES), right=False)
    return [
        {"class": name, "tokens": len(members), **members[["providers", "top_share", "haircut"]].mean().to_dict()}
        for name, members in reversed(list(tokens.groupby(classes, observed=True)))
    ]


def around(history: History, event: float) -> Table:
    if not history.start <= event <= history.end + 900:
        span = f"{rfc3339(history.start)[:16]}Z to {rfc3339(history.end)[:16]}Z"
        raise TooLittleData(f"--event is outside the history, which runs from {span}")
    rows = []
    for hours in EVENT_HOURS:
        row: dict[str, Any] = {"hours": hours, "time": rfc3339(event + 3_600 * hours)[:16] + "Z"}
        sample = history.before(event + 3_600 * hours, within=900)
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
        {"time": rfc3339(60 * minute)[:16] + "Z", "peak": ", ".join(names[minute]), **minutes.loc[minute].to_dict()}
        for minute in sorted(names)
    ]


def peaks_around(history: History, event: float) -> Table:
    """Over the span of the event's table, whose fixed hours would step over a short collapse."""
    times = history.worst.index
    near = history.worst[(event + 3_600 * EVENT_HOURS[0] <= times) & (times <= event + 3_600 * EVENT_HOURS[-1])]
    return [row | {"hours": round((parse_time(row["time"]) - event) / 3_600, 2) + 0.0} for row in peaks(near)]
