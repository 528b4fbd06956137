"""The report's figures, each as a data URL so that the report is one file."""

import base64
import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from sar_monitor import risk
from sar_monitor.research.validation.history import History, cadence_of
from sar_monitor.text import parse_time, percent, usd

MAX_POINTS = 1_500  # of a line over time

_ABOVE = {"frameon": False, "ncols": 3, "loc": "lower left", "bbox_to_anchor": (0, 1)}
_PERCENT = FuncFormatter(lambda value, _: f"{100 * value:.3g}%")
_DOLLARS = FuncFormatter(lambda value, _: _escaped(usd(value)))


def draw(study: dict[str, Any], history: History) -> dict[str, str]:
    """By name, each figure that the study has the data for."""
    tokens = pd.DataFrame(study["tokens"])
    figures = {
        "over_time": _over_time(history, -math.inf, math.inf),
        "distribution": _distribution(tokens, study["alpha"]),
        "providers": _providers(tokens),
    }
    if study.get("event_peaks"):
        first, last = parse_time(study["event"][0]["time"]), parse_time(study["event"][-1]["time"])
        if history.start < first or last < history.end:  # otherwise it would repeat the first chart
            figures["event"] = _over_time(history, first, last + 60)
    if "deficits" in study:
        figures["lead_lag"] = _lead_lag(pd.DataFrame(study["deficits"]["lead_lag"], dtype=float))
    if "liquidations" in study:
        figures["realised"] = _realised(study["liquidations"])
    return {name: _url(figure) for name, figure in figures.items()}


def _figure(rows: int = 1) -> tuple[Figure, Any]:
    figure = Figure(figsize=(8.5, 1.2 + 2 * rows), layout="constrained")
    axes = figure.subplots(rows, sharex=True)
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(alpha=0.25)
        each.set_axisbelow(True)
    return figure, axes


def _escaped(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as a formula."""
    return text.replace("$", r"\$")


def _url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _log_percent(axes: Any, label: str) -> None:
    axes.set(xscale="log", xlabel=label)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set(major_formatter=_PERCENT, minor_formatter=NullFormatter())


def _over_time(history: History, start: float, end: float) -> Figure:
    """Each step's worst, since a mean would flatten a short collapse."""
    figure, (top, bottom) = _figure(2)
    worst = history.worst_between(start, end)
    # Resampling leaves a gap empty, so that no line is drawn across an outage.
    step = _step(span=worst.index.max() - worst.index.min(), cadence=cadence_of(history.headline.index))
    steps = worst.set_index(pd.to_datetime(worst.index, unit="s")).resample(f"{step:.0f}s")
    highest, least = steps.max(), steps.min()
    style = {"linewidth": 1, "marker": "." if len(highest) < 100 else ""}
    top.plot(highest["sar"], label="Highest adjusted SaR", **style)
    top.plot(highest["esar"], label="Highest adjusted ESaR", **style)
    top.legend(**_ABOVE)
    bottom.plot(least["depth"], **style)
    bottom.set(ylabel="Least exchange depth", xlabel="UTC")
    for axes, formatter in ((top, _PERCENT), (bottom, _DOLLARS)):
        axes.yaxis.set_major_formatter(formatter)
        axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    _mark(top, highest["sar"], highest["sar"].max(), percent)
    _mark(bottom, least["depth"], least["depth"].min(), usd)
    bottom.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))  # type: ignore[no-untyped-call]
    return figure


def _step(span: float, cadence: float) -> float:
    """The seconds that one point stands for. Over a long span it takes two samples, so that a late one is no gap."""
    samples_a_point = 2 if span > 3_600 else 1
    return max(samples_a_point * cadence, span / MAX_POINTS)


def _mark(axes: Any, series: pd.Series, value: float, show: Callable[[float], str]) -> None:
    """Put a labelled dot where a series first has this value."""
    for time in series.index[series == value][:1]:
        axes.plot(time, value, "o", color="C3", markersize=4)
        label = _escaped(show(value))
        axes.annotate(label, (time, value), xytext=(-6, 0), textcoords="offset points", ha="right", va="center")


def _distribution(tokens: pd.DataFrame, alpha: float) -> Figure:
    figure, axes = _figure()
    values = tokens["adjusted"].clip(lower=1e-6)
    sar = risk.slippage_at_risk(values, alpha)
    bins = np.geomspace(values.min() / 1.2, values.max() * 1.2, 36)
    axes.hist(
        [values[values <= sar], values[values > sar]], bins, stacked=True, rwidth=0.9, label=["Tokens", "The tail"]
    )
    axes.axvline(sar, color="black", linestyle="--", linewidth=1, label=f"SaR of these means, {percent(sar)}")
    _log_percent(axes, "Mean adjusted slippage")
    axes.set(ylabel="Tokens")
    axes.legend(**_ABOVE)
    return figure


def _providers(tokens: pd.DataFrame) -> Figure:
    figure, axes = _figure()
    axes.scatter(tokens["raw"].clip(lower=1e-6), tokens["providers"].astype(float), s=14, alpha=0.7)
    _log_percent(axes, "Mean raw slippage")
    axes.set_ylabel("Mean effective providers")
    axes.set_ylim(bottom=0)
    return figure


def _lead_lag(table: pd.DataFrame) -> Figure:
    figure, axes = _figure()
    for name, label in (("sar", "SaR"), ("esar", "ESaR"), ("tsar", "TSaR")):
        axes.plot(table["lag_hours"], table[name], marker="o", label=label)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(
        xlabel="Lag in hours (negative: the measure comes first)",
        ylabel="Correlation with deficits",
        xticks=table["lag_hours"],
    )
    axes.legend(**_ABOVE)
    return figure


def _realised(found: dict[str, Any]) -> Figure:
    figure, axes = _figure()
    points = pd.DataFrame(found["points"])
    ends = np.array([0, points["predicted"].max()])
    axes.scatter(points["predicted"], points["realised"], s=12, alpha=0.5)
    axes.plot(ends, found["intercept"] + found["slope"] * ends, color="C1", label="Fitted")
    axes.plot(ends, ends, color="black", linestyle="--", linewidth=1, label="As predicted")
    axes.set(xlabel="Predicted adjusted slippage", ylabel="Realised slippage")
    axes.xaxis.set_major_formatter(_PERCENT)
    axes.yaxis.set_major_formatter(_PERCENT)
    axes.legend(**_ABOVE)
    return figure
