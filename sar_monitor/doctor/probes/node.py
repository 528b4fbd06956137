"""The daemon's own connection to a node, run briefly on two tokens."""

import asyncio

from sar_monitor.clock import at_most
from sar_monitor.doctor.evidence import NODE_WITHIN, NodeVisit
from sar_monitor.doctor.probes.reader import Reader
from sar_monitor.hyperliquid.collect.node import NodeConnection
from sar_monitor.hyperliquid.ingest.node_books import NODE

TOKENS = 2


async def visit_node(url: str, resync: float, reader: Reader, coins: list[str]) -> NodeVisit:
    """Nothing else may use the reader meanwhile."""
    ingest = reader.ingest
    # The connection subscribes to every token that it finds here.
    set_aside = {name: ingest.tokens.pop(name) for name in ingest.tokens.keys() - coins[:TOKENS]}
    connection = asyncio.create_task(NodeConnection(url, resync, reader.clock, ingest).run())
    try:
        await at_most(NODE_WITHIN, asyncio.shield(connection))
        is_current = NODE in ingest.health.last_data
        return NodeVisit(len(ingest.node.tracked) if is_current else 0, reader.objections())
    finally:
        connection.cancel()
        await asyncio.wait([connection])
        ingest.tokens.update(set_aside)
