"""A metric as data: its name, labels and meaning, and how to read it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from math import isnan
from typing import Generic, TypeVar

Source = TypeVar("Source")
Rows = Iterable[tuple[tuple[str, ...], float]]  # label values, and the value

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
            name, names = self.name, self.labels
            lines += [
                f"{name}{_labels(dex, names, values)} {float(value)!r}\n"
                for values, value in self.read(source)
                if not isnan(value)
            ]
        return "".join(lines).replace(" inf\n", " +Inf\n")


@lru_cache(maxsize=32_768)
def _labels(dex: str, names: tuple[str, ...], values: tuple[str, ...]) -> str:
    """As in `{dex="main",side="bid"}`."""
    labels = dict(zip(names, values, strict=True))
    if dex:
        labels["dex"] = dex
    pairs = [f'{name}="{value.translate(_ESCAPES)}"' for name, value in sorted(labels.items())]
    return "{" + ",".join(pairs) + "}" if pairs else ""


def single(name: str, meaning: str, read: Callable[[Source], float]) -> Metric[Source]:
    """A metric with one value and no labels of its own."""
    return Metric(name, meaning, (), lambda source: [((), read(source))])
