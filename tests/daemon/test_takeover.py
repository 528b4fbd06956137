"""A simulated backstop that is left with a position, from its polls to its pages."""

import asyncio

import pytest

from sar_monitor.hyperliquid.accounts.backstop import LIQUIDATORS
from sar_monitor.simulator import Exchange, SimMarket, info
from tests.support.daemons import running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

pytestmark = pytest.mark.slow

RULE = "BackstopExceedsBook"
HUGE = 5e9  # USD: more than any simulated book


@pytest.fixture
def market():
    return SimMarket.paper(3, hip3={"xyz": 1} | {f"dex{letter}": 1 for letter in "abcdefgh"})


@pytest.fixture
def held(monkeypatch):
    """By account, the token and the signed dollars that its replies show."""
    held, plain = {}, info.account_state

    def account_state(market, dex, user, now=0.0):
        state = plain(market, dex, user, now)
        if user in held:
            token, usd = held[user]
            size = {"szi": str(usd / market.tokens[token].price), "positionValue": str(abs(usd))}
            position = {"coin": token, "marginUsed": "0", "leverage": {"type": "cross"}, **size}
            state["assetPositions"] = [{"type": "oneWay", "position": position}]
        return state

    monkeypatch.setattr(info, "account_state", account_state)
    return held


@pytest.mark.parametrize(("dex", "sampling", "sign", "side"), [("main", True, -1, "ask"), ("dexh", False, 1, "bid")])
async def test_it_pages_within_90_seconds_of_a_takeover_just_after_a_poll(
    clock, market, held, dex, sampling, sign, side
):
    account = list(market.backstops[dex])[-1]
    token = next(name for name, each in market.tokens.items() if each.dex == dex)
    async with Exchange(market, clock) as exchange, receiving() as hook:
        given = {"dexes": "all", "sampling": {"enabled": sampling}}
        async with running(exchange, clock, exchange=given, receivers=[webhook(hook, rules=[RULE])]) as daemon:
            await asyncio.sleep(70)
            polls = daemon.daemon._feed.market[dex].taken_over
            last = polls[account]
            await until(lambda: polls[account] is not last, within=61, every=0.1)
            held[account], began = (token, sign * HUGE), clock.now()
            market.backstops[dex][account] *= 5  # with the trader's margin
            await until(lambda: hook.events, within=200, every=0.5)
            assert clock.now() - began <= 90
            metrics = await daemon.metrics()
    [alert] = hook.payloads[0]["alerts"]
    assert (alert["labels"]["severity"], alert["labels"]["token"]) == ("critical", token)
    notes = alert["annotations"]
    assert (notes["side"], notes["outcome"]) == (side, "struck")
    assert "finds no" in notes["summary"]
    assert "The backstop's capital is $" in notes["summary"]
    assert "took over nothing" not in notes["meanwhile"]
    assert metrics("sar_backstop_position_usd", token=token) == pytest.approx(sign * HUGE, rel=0.02)
    assert exchange.violations == []


async def test_a_failed_poll_neither_fires_nor_resolves_it(clock, held):
    market = SimMarket.paper(3)
    token = next(iter(market.tokens))
    async with Exchange(market, clock) as exchange, receiving() as hook:
        given = {"receivers": [webhook(hook, rules=[RULE])], "alerts": {"keep_firing_for": "30s"}}
        async with running(exchange, clock, **given) as daemon:
            # Two liquidators that cancel out, and a vault that makes markets.
            held |= {LIQUIDATORS[0]: (token, HUGE), LIQUIDATORS[1]: (token, -HUGE), market.makers[0]: (token, HUGE)}
            await asyncio.sleep(100)
            assert (await daemon.metrics())("sar_backstop_position_usd", token=token) == 0

            del held[LIQUIDATORS[1]]
            await until(lambda: daemon.dex.backstop_position[0] > 0, within=30, every=0.5)
            exchange.faults.failing_requests = {"clearinghouseState"}
            await asyncio.sleep(120)
            assert hook.events == []
            assert (await daemon.metrics())("sar_backstop_position_usd", token=token) is None

            exchange.faults.failing_requests = set()
            await until(lambda: hook.events, within=90)
            exchange.faults.failing_requests = {"clearinghouseState"}
            held.clear()
            await asyncio.sleep(150)
            assert hook.events == [(RULE, "firing")]
            exchange.faults.failing_requests = set()
            await until(lambda: len(hook.events) == 2, within=90)
    assert hook.events[1] == (RULE, "resolved")
    assert (
        "The backstop holds no position (threshold: $1.00M)" in hook.payloads[1]["alerts"][0]["annotations"]["summary"]
    )
