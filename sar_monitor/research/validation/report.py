"""The study as one HTML file."""

from collections.abc import Callable
from typing import Any

from jinja2 import Environment, PackageLoader, Undefined

from sar_monitor import __version__
from sar_monitor.research.validation import plots
from sar_monitor.research.validation.history import History
from sar_monitor.text import number, percent, usd

_UNITS: dict[str, Callable[[float], str]] = {
    "ratio": percent,
    "usd": usd,
    "number": number,
    "count": lambda count: f"{round(count, 4):.12g}",
    "fixed": "{:.2f}".format,
    "p": lambda p: "< 0.001" if p < 0.001 else f"{p:.3f}",
}


def _show(value: Any, unit: str) -> str:
    return "\u2013" if value is None or isinstance(value, Undefined) else _UNITS[unit](value)


def render(study: dict[str, Any], history: History) -> str:
    environment = Environment(loader=PackageLoader(__package__, "."), autoescape=True)
    environment.filters["show"] = _show
    return environment.get_template("report.html").render(study, plots=plots.draw(study, history), version=__version__)
