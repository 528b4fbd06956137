"""Order-level books: applying updates, and evaluating half a million resting orders."""

import json
from types import SimpleNamespace

from benchmarks.common import NOW, cpu_seconds, ingested, median_cpu
from sar_monitor.evaluation import evaluate
from sar_monitor.simulator import SimMarket
from sar_monitor.simulator.server.node import Node

ORDERS, DIFFS_A_FRAME = 500_000, 10


def frame(**data):
    return json.dumps({"channel": "l4Book", "data": data}, separators=(",", ":")).encode()


def snapshot(node, token, copies):
    book = node.snapshot(token)
    book["levels"] = [
        [o | {"oid": o["oid"] + copy * 10**9} for o in side for copy in range(copies)] for side in book["levels"]
    ]
    return frame(Snapshot=book)


def updates(node, market):
    """A few seconds of requoting, in frames about the size of one block's."""
    before = {name: token.book.orders for name, token in market.tokens.items()}
    market.step()
    for name, token in market.tokens.items():
        (whole,) = node.updates(token, before[name])
        for start in range(0, len(whole["book_diffs"]), DIFFS_A_FRAME):
            part = {key: whole[key][start : start + DIFFS_A_FRAME] for key in ("order_statuses", "book_diffs")}
            yield frame(Updates=whole | part), len(part["book_diffs"])


def run():
    market = SimMarket.real(190)
    settings, ingest = ingested(market, node_url="ws://127.0.0.1")
    node = Node(market, SimpleNamespace(now=lambda: NOW, wall=lambda: NOW))
    copies = -(-ORDERS // sum(len(token.book.orders) for token in market.tokens.values()))
    for token in market.tokens.values():
        ingest.take("node", snapshot(node, token, copies), NOW)
    resting = sum(len(token.orders.slots) for token in ingest.tokens.values())
    assert set(evaluate(ingest.market, settings, NOW).dexes["main"].sources) == {"node"}
    yield (
        f"evaluation with {resting:,} resting orders (target 100)",
        f"{1e3 * median_cpu(lambda: evaluate(ingest.market, settings, NOW)):.0f} ms",
    )

    frames = [each for _ in range(15) for each in updates(node, market)]
    seconds = cpu_seconds(lambda: [ingest.take("node", data, NOW) for data, _ in frames])
    assert ingest.health.drops.total() == 0
    yield "diffs a second, each with its status (target 150,000)", f"{sum(count for _, count in frames) / seconds:,.0f}"
