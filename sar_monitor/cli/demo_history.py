"""A simulated calm past, so that the demo's charts, its rules over time and its limits advice have one."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from sar_monitor.config import Settings
from sar_monitor.evaluation import Sample, evaluate, method_of, sample_of
from sar_monitor.facts import ExitCost, PortfolioSample
from sar_monitor.hyperliquid import Ingest
from sar_monitor.risk.arrays import Floats
from sar_monitor.simulator import SimMarket, transcript
from sar_monitor.simulator.market.vault import TrueExit, true_exit
from sar_monitor.storage import Database

MINUTES = 26 * 60  # advice is provisional with under a day
_SLIPPAGE = ("sar", "cost", "tsar", "raw", "adjusted", "implied_fund")
_SHARED_SPREAD, _SHARED_MEMORY = 0.033, 33  # in the logarithm, and in minutes
_OWN_MEMORY = 90
_HIP3_EVERY = 2  # minutes; every sample slows the start, and only the trend needs them all


def write_history(market: SimMarket, settings: Settings, now: float) -> None:
    """Fill the database with the time before `now`."""
    ingest = Ingest(settings.exchange, settings.risk.band)
    for source, data in transcript(market, now, makers=len(market.makers)):
        ingest.receive(source, data, now)
    ingest.settle()
    rng = np.random.default_rng(0)
    shared = _wander(rng, np.array([_SHARED_SPREAD]), _SHARED_MEMORY)
    with closing(Database.open(settings.storage.path)) as database:
        for dex in evaluate(ingest.market, settings, now).dexes.values():
            spreads = np.array([market.real_token(name).profile.depth_noise for name in dex.tokens])
            own = np.minimum(_wander(rng, spreads, _OWN_MEMORY), spreads)  # a tall peak would make today a drawdown
            every = 1 if dex.name == "main" else _HIP3_EVERY
            present = sample_of(dex, now, method_of(settings))
            database.write(_past(present, np.exp(shared), np.exp(shared + own), every))
        for portfolio in settings.portfolios:
            database.write((), portfolios=_past_of_vault(portfolio.name, true_exit(market), now, np.exp(shared)))


def _wander(rng: np.random.Generator, spreads: Floats, memory: float) -> Floats:
    """The logarithm of liquidity over the present's, oldest first: a row a minute, and a column for each spread."""
    kept = math.exp(-1 / memory)
    walk = math.sqrt(1 - kept**2) * spreads * rng.standard_normal((MINUTES, len(spreads)))
    for minute in range(1, MINUTES):
        walk[minute] += kept * walk[minute - 1]
    # The present is to be usual, and the past is to join it without a step.
    settled = 1 - kept ** np.arange(MINUTES)[:, None]
    return np.flipud(walk - settled * np.median(walk, axis=0))


def _past(present: Sample, of_dex: Floats, of_tokens: Floats, every: int) -> Iterator[Sample]:
    """The present, under each minute's liquidity."""
    powers = {name: _response(name) for name in (*present.figures, *present.columns)}
    for minute in range(0, MINUTES, every):
        whole, each = of_dex.item(minute), of_tokens[minute]
        factors = {1: each, 0: 1.0, -1: 1 / each}
        figures = {name: value * whole ** powers[name] for name, value in present.figures.items()}
        columns = {name: values * factors[powers[name]] for name, values in present.columns.items()}
        yield replace(present, time=present.time - 60 * (MINUTES - minute), figures=figures, columns=columns)


def _past_of_vault(name: str, present: TrueExit, now: float, liquidity: Floats) -> Iterator[PortfolioSample]:
    """Only on the books as they were. Its cost on the other two is left unknown."""
    for minute, factor in enumerate(liquidity[:, 0].tolist()):
        cost = ExitCost(now=present.cost / factor)
        yield PortfolioSample(name, now - 60 * (MINUTES - minute), cost, present.notional, present.equity)


def _response(name: str) -> int:
    """The power of liquidity that a figure goes with: depth rises with it, and slippage falls."""
    if name.endswith("depth"):
        return 1
    return -1 if any(word in name for word in _SLIPPAGE) else 0
