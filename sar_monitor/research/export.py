"""Stored history as rows, a side at a time."""

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import TextIO

from sar_monitor.clock import rfc3339
from sar_monitor.evaluation import SIDES, Sample
from sar_monitor.text import figure

Row = list[float | str]

# Each column's heading, and its name in a sample, less the side.
HEADLINE = {
    "sar": "raw.sar",
    "esar": "raw.esar",
    "tsar_usd": "raw.tsar",
    "oi_weighted_sar": "raw.weighted_sar",
    "adjusted_sar": "adjusted.sar",
    "adjusted_esar": "adjusted.esar",
    "adjusted_tsar_usd": "adjusted.tsar",
    "adjusted_oi_weighted_sar": "adjusted.weighted_sar",
    "implied_insurance_fund_usd": "implied_fund",
    "depth_usd": "depth",
}
TOKEN = {
    "slippage": "raw",
    "adjusted_slippage": "adjusted",
    "depth_usd": "depth",
    "hhi": "hhi",
    "top_provider_share": "top_share",
}
HEADLINE_COLUMNS = [
    "time",
    "dex",
    "side",
    *HEADLINE,
    "insurance_fund_usd",
    "tokens_priced",
    "tokens_stale",
    "stress_cost_usd",
]
TOKEN_COLUMNS = [
    "time",
    "dex",
    "token",
    "side",
    *TOKEN,
    "mid",
    "open_interest_usd",
    "stress_notional_usd",
    "stress_cost_usd",
]

# What a spreadsheet would run as a formula, or turn into a number, a truth value or a date.
_NOT_TEXT = re.compile(
    r"[=+\-@\s'].*|[\d.,/:%$]+(e[+-]?\d+)?|true|false|\d*-?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]?-?\d+",
    re.I | re.S,
)


def headline_rows(samples: Iterable[Sample]) -> Iterator[Row]:
    for sample in samples:
        for side in dict.fromkeys((*SIDES, sample.method.side)):
            names = [
                *(f"{side}.{name}" for name in HEADLINE.values()),
                "fund",
                "priced",
                "stale",
                f"{side}.adjusted.cost",
            ]
            yield [sample.time, sample.dex, side, *map(sample.figure, names)]


def token_rows(samples: Iterable[Sample], only: tuple[str, ...]) -> Iterator[Row]:
    for sample in samples:
        for side in SIDES:
            names = [*(f"{side}.{name}" for name in TOKEN.values()), "mid", "open_interest", "stress_notional"]
            columns = [*map(sample.column, names), sample.column(f"{side}.adjusted") * sample.column("stress_notional")]
            for token, *values in zip(sample.tokens, *(column.tolist() for column in columns), strict=True):
                if not only or token in only:
                    yield [sample.time, sample.dex, token, side, *map(_as_kept, values)]


def _as_kept(value: float) -> float:
    """Five digits are all that history keeps of a token's figure."""
    return float(f"{value:.5g}")


def write_csv(columns: list[str], rows: Iterable[Row], out: TextIO) -> None:
    def cell(value: float | str) -> float | str:
        if isinstance(value, str):
            return f"'{value}" if _NOT_TEXT.fullmatch(value) else value
        return "" if math.isnan(value) else value

    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([rfc3339(float(time)), *map(cell, rest)] for time, *rest in rows)


def write_jsonl(columns: list[str], rows: Iterable[Row], out: TextIO) -> None:
    for time, *rest in rows:
        values = [rfc3339(float(time)), *(value if isinstance(value, str) else figure(value) for value in rest)]
        out.write(json.dumps(dict(zip(columns, values, strict=True))) + "\n")


def write_parquet(columns: list[str], rows: Iterator[Row], path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    kinds = {"time": pa.timestamp("ms", "UTC"), **dict.fromkeys(("dex", "token", "side"), pa.string())}
    schema = pa.schema([(name, kinds.get(name, pa.float64())) for name in columns])
    with parquet.ParquetWriter(path, schema, compression="zstd") as writer:
        while batch := list(islice(rows, 100_000)):
            times, *rest = zip(*batch, strict=True)
            moments = [datetime.fromtimestamp(float(time), UTC) for time in times]
            arrays = [
                pa.array(values, field.type, from_pandas=True)
                for values, field in zip((moments, *rest), schema, strict=True)
            ]
            writer.write_table(pa.Table.from_arrays(arrays, schema=schema))
