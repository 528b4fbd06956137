"""Takes a real daemon through a simulated calm, collapse, outage and recovery, so that it shows all that it has."""

import asyncio

from aiohttp import web

from sar_monitor.rules import RULES
from sar_monitor.simulator import Exchange, SimMarket
from tests.promises import payloads, routes
from tests.support.daemons import running
from tests.support.receiver import http_server
from tests.support.virtual_time import LoopClock

WHALE = "0x" + "ab" * 20
CALM, THIN = 5.0, 0.02  # liquidity, far enough to each side of the thresholds for any shape of market
ALERTS = {
    "adapt": False,
    "for": "0s",
    "keep_firing_for": "0s",
    "group_interval": "0s",
    "rules": {
        "SlippageAtRiskCritical": {"for": "1m"},  # so that it is seen pending, and mutes the warning only later
        "TailExposureExceedsFund": {"threshold": 0.02},
        "SlippageTrendRising": {"window": "2m"},
        "SlippageJump": {"window": "2m", "smoothing": "10s"},
        "DepthCollapse": {"window": "2m", "smoothing": "10s"},
    },
}


async def offer():
    """It leaves history and a recording under `data`."""
    return await _eventful_minutes() | await _quiet_hour()


async def _eventful_minutes():
    clock, inbox, market = LoopClock(), payloads.Inbox(), SimMarket.paper(3)
    market.set_liquidity(CALM)
    async with (
        Exchange(market, clock, drift=True) as exchange,
        http_server(web.route("*", "/{path:.*}", inbox.handle)) as inbox_url,
    ):
        exchange.node.refused = {"ETH", "SOL"}  # which leaves them to the public books and to sampling
        exchange.faults.failing_requests = {"openOrders"}  # at first, owners are guessed from order counts
        settings = {
            "exchange": {"node_url": exchange.node_url, "sampling": {"enabled": True}},
            "risk": {"alpha": 0.5, "min_positions": 1},  # at 0.95, three tokens have no tail
            "alerts": ALERTS,
            "receivers": [_uncovered(each) for each in payloads.receivers(inbox_url)],
            "storage": {"record": True},
        }
        async with running(exchange, clock, **settings) as daemon:
            lines = await _story(exchange, daemon)
    return lines | inbox.lines


def _uncovered(receiver):
    """PagerDuty gets a covered alert only if its filter leaves out the capacity rules."""
    rules = [name for name in RULES if not name.startswith("Capacity")]
    return receiver | {"rules": rules} if receiver["type"] == "pagerduty" else receiver


async def _story(exchange, daemon):
    market, lines = exchange.market, set()

    async def watch(minutes):
        for _ in range(2 * minutes):
            await asyncio.sleep(30)
            lines.update(await routes.metrics(daemon), await routes.replies(daemon))

    await daemon.ready()
    lines |= await routes.metrics(daemon)
    exchange.faults.failing_requests = set()
    await watch(minutes=2)
    lines |= await routes.pages(daemon)
    lines |= await routes.parameters(daemon)

    market.tokens["BTC"].hand_over(WHALE, 0.9)
    market.set_liquidity(THIN)
    await watch(minutes=2)

    exchange.faults.down = exchange.node.down = True
    exchange.reset_sockets()
    exchange.node.reset()
    await watch(minutes=2)

    exchange.faults.down = exchange.node.down = False
    market.set_liquidity(CALM)
    for count in range(1, 21):  # twenty makers share the whale's book evenly
        market.tokens["BTC"].hand_over(market.address(), 1 / count)
    await watch(minutes=4)
    return lines


async def _quiet_hour():
    """Some metrics have no value until they have an hour behind them."""
    clock = LoopClock()
    settings = {
        "exchange": {"sampling": {"enabled": True}},
        "interval": "1m",
        "risk": {"min_positions": 1},
        "storage": {"path": "quiet"},
    }
    async with (
        Exchange(SimMarket.paper(1), clock, push_interval=15) as exchange,
        running(exchange, clock, **settings) as daemon,
    ):
        await asyncio.sleep(63 * 60)
        return await routes.metrics(daemon)
