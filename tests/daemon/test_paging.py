import asyncio
import json
from contextlib import asynccontextmanager

import pytest

from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import SAR_PAGES, running, webhook
from tests.support.length import length
from tests.support.receiver import receiving
from tests.support.services import Slack
from tests.support.virtual_time import until

CRITICAL = "SlippageAtRiskCritical"
CALM = 300  # seconds, which is enough of a past to judge by


@asynccontextmanager
async def paging(clock, tokens=40):
    market = SimMarket.paper(tokens=length(short=12, full=tokens))
    async with (
        Exchange(market, clock) as exchange,
        receiving() as receiver,
        running(exchange, clock, receivers=[webhook(receiver)]) as daemon,
    ):
        await daemon.ready()
        yield market, exchange, receiver, daemon
    assert exchange.violations == []


@pytest.mark.slow
async def test_thin_books_page_a_receiver_and_recovery_resolves_the_page(clock):
    async with paging(clock) as (market, _, receiver, daemon):
        await asyncio.sleep(CALM)
        assert receiver.events == []

        market.set_liquidity(0.15)
        await until(lambda: (CRITICAL, "firing") in receiver.events, within=80)
        assert (await daemon.metrics())("sar_alerts_firing", alertname=CRITICAL, severity="critical", dex="main") == 1

        market.set_liquidity(1)
        await until(lambda: (CRITICAL, "resolved") in receiver.events, within=320)
        assert (await daemon.metrics())("sar_alerts_firing", alertname=CRITICAL) == 0

    fired, resolved = (p["alerts"][0] for p in receiver.payloads if p["groupLabels"]["alertname"] == CRITICAL)
    assert fired["labels"] == {"alertname": CRITICAL, "severity": "critical", "dex": "main"}
    assert fired["annotations"]["covered_by"] == "CapacityCritical"
    assert [status for rule, status in receiver.events if rule == "CapacityCritical"] == ["firing", "resolved"]
    assert (resolved["fingerprint"], resolved["startsAt"]) == (fired["fingerprint"], fired["startsAt"])
    assert fired["endsAt"] == "0001-01-01T00:00:00Z" < resolved["startsAt"] < resolved["endsAt"]


async def test_a_label_of_the_users_own_named_halvings_stops_no_page(clock):
    market, alerts = SimMarket.paper(2), SAR_PAGES | {"labels": {"halvings": "none"}}
    market.set_liquidity(0.05)
    async with Exchange(market, clock) as exchange, receiving() as receiver:
        async with running(exchange, clock, alerts=alerts, receivers=[webhook(receiver, rules=[CRITICAL])]):
            (page,) = await until(lambda: receiver.payloads, within=90, every=1)
    assert (page["commonLabels"]["severity"], page["commonLabels"]["halvings"]) == ("critical", "none")


@pytest.mark.slow
@pytest.mark.parametrize("lost", [{3, 2}, "everything"])
async def test_losing_the_coarse_layers_or_everything_sends_monitor_blind_and_nothing_else(clock, lost):
    async with paging(clock, tokens=184) as (_, exchange, receiver, daemon):
        if lost == "everything":
            exchange.faults.down = True
            exchange.reset_sockets()
        else:
            exchange.faults.silent_layers = lost
        await asyncio.sleep(240)
        assert receiver.events == [("MonitorBlind", "firing")]
        assert not (await daemon.metrics()).all("sar_slippage_at_risk_ratio")
        assert await daemon.answers("/-/healthy")

        exchange.faults.down, exchange.faults.silent_layers = False, set()
        await until(lambda: len(receiver.events) > 1, within=400, every=1)
        assert receiver.events == [("MonitorBlind", "firing"), ("MonitorBlind", "resolved")]


@pytest.mark.slow
async def test_an_outage_during_a_crisis_resolves_nothing(clock):
    async with paging(clock) as (market, exchange, receiver, _):
        await asyncio.sleep(CALM)
        market.set_liquidity(0.15)
        await until(lambda: ("CapacityCritical", "firing") in receiver.events, within=80)
        exchange.faults.down = True
        exchange.reset_sockets()
        await asyncio.sleep(length(short=900, full=1_800))
        assert receiver.events[-1] == ("MonitorBlind", "firing")
        assert {status for _, status in receiver.events} == {"firing"}


@pytest.mark.slow
async def test_with_the_exchange_down_at_start_the_daemon_is_healthy_but_not_ready_until_it_is_back(clock):
    async with Exchange(SimMarket.paper(tokens=12), clock) as exchange:
        exchange.faults.down = True
        async with running(exchange, clock) as daemon:
            await asyncio.sleep(600)
            assert [(await daemon.get(path))[0] for path in ("/-/healthy", "/-/ready")] == [200, 503]
            exchange.faults.down = False
            await daemon.ready()


@pytest.mark.slow
async def test_100_tokens_breaching_together_make_one_notification_a_receiver(clock):
    breaching = length(short=20, full=100)
    market = SimMarket.paper(tokens=breaching * 6 // 5)
    async with Exchange(market, clock) as exchange, receiving() as hook, receiving(Slack()) as slack:
        only = {"rules": ["DominantProvider"]}
        receivers = [webhook(hook, **only), {"name": "slack", "type": "slack", "url": slack.url, **only}]
        async with running(exchange, clock, receivers=receivers, alerts={"adapt": False}) as daemon:
            await daemon.ready()
            for token in list(market.tokens.values())[:breaching]:
                best, *bids = token.book.side("bid")
                beside = [order.oid for order in bids if order.price == best.price]
                token.book.change(beside, [best._replace(lots=sum(order.lots for order in bids))])
            await asyncio.sleep(800)
    assert (len(hook.payloads), len(slack.payloads), len(hook.payloads[0]["alerts"])) == (1, 1, breaching)


@pytest.mark.slow
async def test_a_delisting_pages_nobody_but_a_listed_book_that_empties_does(clock):
    market = SimMarket.paper(tokens=4)
    at_once = {"for": "0s", "rules": SAR_PAGES["rules"] | {"DepthCollapse": {"enabled": False}}}
    async with Exchange(market, clock) as exchange, receiving() as receiver:
        async with running(exchange, clock, interval="500ms", alerts=at_once, receivers=[webhook(receiver)]) as daemon:
            await daemon.ready()
            market.delist("ETH")
            await asyncio.sleep(90)
            assert (receiver.events, daemon.dex.priced) == ([], 3)
            market.set_liquidity(0, ["SOL"])
            await until(lambda: (CRITICAL, "firing") in receiver.events, within=10)


@pytest.mark.slow
@pytest.mark.parametrize("side", ["ask", "worst", "funding"])
async def test_every_choice_of_side_pages_and_is_served_with_what_is_usual(clock, side):
    async with Exchange(SimMarket.real(4), clock) as exchange, receiving() as receiver:
        settings = {"risk": {"side": side}, "exchange": {"sampling": {}}, "receivers": [webhook(receiver)]}
        async with running(exchange, clock, **settings) as daemon:
            await asyncio.sleep(CALM)
            exchange.market.set_liquidity(0.001)
            await until(lambda: ("CapacityCritical", "firing") in receiver.events, within=120, every=5)
            routes = ["/metrics", "/api/v1/snapshot", "/api/v1/alerts", "/api/v1/history", "/api/v1/tokens/BTC"]
            replies = [await daemon.get(route) for route in routes]
    assert {status for status, _ in replies} == {200}
    assert json.loads(replies[-1][1])[side]["usual_adjusted_slippage"] > 0
