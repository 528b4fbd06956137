"""A metric as data: its name, labels and meaning, and how to read it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from math import inf, isnan
from operator import add
from typing import Generic, NamedTuple, TypeVar

import msgspec
import numpy as np

from sar_monitor.risk.arrays import Floats


class PerToken(NamedTuple):
    """A series for each token, which is the metric's first label."""

    tokens: tuple[str, ...]
    values: Floats
    labels: tuple[str, ...] = ()  # the values of its other labels


Source = TypeVar("Source")
Row = tuple[tuple[str, ...], float]  # one series: its label values, and its value
Rows = Iterable[Row | PerToken]

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})


@dataclass(frozen=True)
class Metric(Generic[Source]):
    name: str
    meaning: str
    labels: tuple[str, ...]
    read: Callable[[Source], Rows]

    def text(self, sources: dict[str, Source]) -> str:
        """In Prometheus's text format, for each dex's source, or for one under no name. NaN is unknown, and left out.

        The client library takes five times as long over these thousands of series, which was a fifth of all our work.
        """
        kind = "counter" if self.name.endswith("_total") else "gauge"
        lines = [f"# HELP {self.name} {self.meaning}\n# TYPE {self.name} {kind}\n"]
        for dex, source in sources.items():
            for row in self.read(source):
                lines.append(self._per_token(dex, row) if isinstance(row, PerToken) else self._line(dex, *row))
        return "".join(lines)

    def _line(self, dex: str, labels: tuple[str, ...], value: float) -> str:
        return "" if isnan(value) else f"{self.name}{_labels(dex, self.labels, labels)} {_number(value)}\n"

    def _per_token(self, dex: str, series: PerToken) -> str:
        """Nearly all of a scrape is written here, so it takes no step in Python for each line."""
        known = ~np.isnan(series.values)
        values = series.values[known].tolist()
        if not values:
            return ""
        labels = compress(_labels_of_each(dex, self.labels, series.tokens, series.labels), known.tolist())
        after_names = map(add, labels, _numbers(values))
        return self.name + f"\n{self.name}".join(after_names) + "\n"


def _number(value: float) -> str:
    return "+Inf" if value == inf else repr(float(value))


def _numbers(values: list[float]) -> list[str]:
    """The JSON encoder writes the same digits as `repr` in a fraction of the time, but JSON has no infinity."""
    text = msgspec.json.encode(values).decode()
    return list(map(_number, values)) if "null" in text else text.strip("[]").split(",")


@lru_cache(maxsize=512)  # a dex needs about twenty
def _labels_of_each(dex: str, names: tuple[str, ...], tokens: tuple[str, ...], others: tuple[str, ...]) -> list[str]:
    """For each token, what stands between the metric's name and its value."""
    return [_in_braces(dex, names, (token, *others)) + " " for token in tokens]


def _in_braces(dex: str, names: tuple[str, ...], values: tuple[str, ...]) -> str:
    """As in `{dex="main",side="bid"}`."""
    labels = dict(zip(names, values, strict=True))
    if dex:
        labels["dex"] = dex
    pairs = [f'{name}="{value.translate(_ESCAPES)}"' for name, value in sorted(labels.items())]
    return "{" + ",".join(pairs) + "}" if pairs else ""


_labels = lru_cache(maxsize=4_096)(_in_braces)


def single(name: str, meaning: str, read: Callable[[Source], float]) -> Metric[Source]:
    """A metric with one value and no labels of its own."""
    return Metric(name, meaning, (), lambda source: [((), read(source))])
