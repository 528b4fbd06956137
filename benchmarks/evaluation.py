"""One evaluation of both sides, with sampled makers. The extensions wait for a scrape, so they are not in it."""

from dataclasses import replace

from benchmarks.common import NOW, ingested, median_cpu
from sar_monitor.evaluation import evaluate
from sar_monitor.market import Layer
from sar_monitor.simulator import LIVE_HIP3, SimMarket


def cost(market, copies=1):
    settings, ingest = ingested(market, makers=300)
    for dex in ingest.market.values():
        for token in dex.tokens.values():
            del token.books[Layer.RAW]  # as the plan has it at this size
        dex.tokens = {f"{name}{copy}": replace(token) for name, token in dex.tokens.items() for copy in range(copies)}
    assert sum(dex.priced for dex in evaluate(ingest.market, settings, NOW).dexes.values()) == copies * len(
        market.tokens
    )
    return median_cpu(lambda: evaluate(ingest.market, settings, NOW), runs=30 // copies + 4)


def run():
    market = SimMarket.real(hip3=LIVE_HIP3)
    one, ten = cost(market), cost(market, copies=10)
    yield "339 tokens on 5 dexes (target 30)", f"{1e3 * one:.1f} ms"
    yield "ten times the tokens (target 12)", f"{ten / one:.1f} times"
