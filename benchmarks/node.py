"""Order-level books: applying updates, and evaluating half a million resting orders."""

import json
import math
from functools import partial
from types import SimpleNamespace

from benchmarks.common import cpu_seconds, median_cpu
from benchmarks.feeding import Feeder
from sar_monitor.evaluation import evaluate
from sar_monitor.simulator import SimMarket
from sar_monitor.simulator.server.node import Node

ORDERS, DIFFS_A_FRAME = 500_000, 10
STEPS = 5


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


def run(lengths):
    feeder = Feeder(SimMarket.real(), node_url="ws://127.0.0.1")
    market, ingest, now = feeder.market, feeder.ingest, feeder.now
    node = Node(market, SimpleNamespace(now=lambda: now, wall=lambda: now))
    copies = math.ceil(ORDERS / sum(len(token.book.orders) for token in market.tokens.values()))
    for token in market.tokens.values():
        ingest.take("node", snapshot(node, token, copies), now)

    evaluation = partial(evaluate, ingest.market, feeder.settings, now)
    assert set(evaluation().dexes["main"].sources) == {"node"}
    resting = sum(len(token.orders.slots) for token in ingest.tokens.values())
    yield f"evaluation with {resting:,} resting orders (target 100)", f"{1e3 * median_cpu(evaluation):.0f} ms"

    frames = [each for _ in range(STEPS) for each in updates(node, market)]
    seconds = cpu_seconds(lambda: [ingest.take("node", data, now) for data, _ in frames])
    assert ingest.health.drops.total() == 0
    diffs = sum(count for _, count in frames)
    yield "diffs a second, each with its status (target 150,000)", f"{diffs / seconds:,.0f}"
