"""One step of the monitor on every perp: both sides, sampled makers and positions, history, and all the rules."""

import statistics
from dataclasses import replace

from benchmarks.common import DAY, cpu_seconds
from benchmarks.feeding import Feeder
from benchmarks.history import as_recalled, some_moments
from sar_monitor.evaluation import evaluate
from sar_monitor.monitor import Monitor, track

STEPS = 20
POSITIONS_A_STEP = 10
COPIES = 10


def prepared():
    """A feeder and a monitor that have been watching for a week."""
    feeder = Feeder.of_every_perp()
    feeder.poll_makers()
    feeder.poll_positions()
    past = as_recalled(some_moments(feeder), feeder.settings, feeder.now - 7 * DAY, feeder.now)
    monitor = Monitor(feeder.settings, feeder.now)
    monitor.configure(feeder.settings, track(feeder.settings, past))
    return feeder, monitor


def cost_with_copies(feeder):
    """From books to the headline, if every token were listed `COPIES` times."""
    feeder.push()
    market = {}
    for name, dex in feeder.ingest.market.items():
        copies = {f"{coin} {number}": token for coin, token in dex.tokens.items() for number in range(COPIES)}
        market[name] = replace(dex, tokens=copies)
    return cpu_seconds(evaluate, market, feeder.settings, feeder.now)


def run(lengths):
    feeder, monitor = prepared()
    market = feeder.ingest.market
    last = monitor.step(market, feeder.now, feeder.now)
    assert all(dex.alerting.headlines for dex in last.report.dexes.values())
    assert all(regime.memory > 6 * DAY for regime in last.regimes.values())

    steps, algorithm = [], []
    for _ in range(STEPS):
        feeder.poll_positions(POSITIONS_A_STEP)
        feeder.push()
        steps.append(cpu_seconds(monitor.step, market, feeder.now, feeder.now))
        feeder.push()  # or the books would be stitched already
        algorithm.append(cpu_seconds(evaluate, market, feeder.settings, feeder.now))
    many = statistics.median(cost_with_copies(feeder) for _ in range(3))

    tokens = feeder.ingest.tokens.values()
    holdings = sum(len(token.holdings) for token in tokens)
    positions = sum(len(token.positions) for token in tokens)
    yield "tokens, dexes, holdings and positions", f"{len(tokens)}, {len(market)}, {holdings:,} and {positions:,}"
    yield "a step, with rules and a week of history (target 15)", f"{1e3 * statistics.median(steps):.1f} ms"
    yield "  from books to the headline alone", f"{1e3 * statistics.median(algorithm):.1f} ms"
    yield f"  the same with {COPIES} times the tokens (target 12)", f"{many / statistics.median(algorithm):.1f} times"
