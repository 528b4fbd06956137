"""A simulated calm day, so that the demo's charts and its rules over time have a past."""

import math
import random
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from sar_monitor.config import Settings
from sar_monitor.evaluation import Sample, evaluate, method_of, sample_of
from sar_monitor.hyperliquid import Ingest
from sar_monitor.simulator import SimMarket, transcript
from sar_monitor.storage import Database

MINUTES = 24 * 60
_SLIPPAGE = ("sar", "cost", "tsar", "raw", "adjusted", "implied_fund")


def write_history(market: SimMarket, settings: Settings, now: float) -> None:
    """Fill the database with the day before `now`."""
    ingest = Ingest(settings.exchange, settings.risk.band)
    for source, data in transcript(market, now, makers=len(market.makers)):
        ingest.receive(source, data, now)
    ingest.settle()
    present = sample_of(evaluate(ingest.market, settings, now).dexes["main"], now, method_of(settings))
    with closing(Database.open(settings.storage.path)) as database:
        database.write(reversed(list(_backwards(present))))


def _backwards(present: Sample) -> Iterator[Sample]:
    """The present, with liquidity that wanders by a few percent on the way back."""
    rng, wander = random.Random(0), 0.0
    for minute in range(1, MINUTES + 1):
        wander = 0.97 * wander + rng.gauss(0, 0.008)
        factors = {name: math.exp(wander * _response(name)) for name in (*present.figures, *present.columns)}
        figures = {name: value * factors[name] for name, value in present.figures.items()}
        columns = {name: values * factors[name] for name, values in present.columns.items()}
        yield replace(present, time=present.time - 60 * minute, figures=figures, columns=columns)


def _response(name: str) -> int:
    """The power of liquidity that a figure goes with: depth rises with it, and slippage falls."""
    if name.endswith("depth"):
        return 1
    return -1 if any(word in name for word in _SLIPPAGE) else 0
