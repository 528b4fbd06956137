"""Each input besides the books, failing alone."""

import pytest

from sar_monitor.simulator import info
from tests.doctor.visit import failures, findings, rewrite


async def test_a_silent_contexts_socket_and_failing_account_requests_are_named(exchange):
    exchange.faults.silent_contexts = True
    exchange.faults.failing_requests = {"openOrders", "clearinghouseState"}
    assert await failures(exchange, dexes=["main", "xyz"]) == {
        "open interest socket": "nothing came in 35 s, so open interest would rest on requests alone",
        "open orders": "openOrders on main: HTTP 500; openOrders on xyz: HTTP 500",
        "positions": "clearinghouseState on main: HTTP 500; clearinghouseState on xyz: HTTP 500",
        "backstop": "clearinghouseState on main: HTTP 500; clearinghouseState on xyz: HTTP 500",
    }


async def test_contexts_that_answer_the_subscription_and_then_stop_are_named(exchange):
    exchange.context_interval = 1000
    assert (await failures(exchange))["open interest socket"].startswith("only one frame came")


@pytest.mark.parametrize(
    ("channel", "change", "check", "words"),
    [
        ("allDexsAssetCtxs", lambda data: data["ctxs"][0][1].pop(), "open interest socket", "may not match"),
        ("allDexsAssetCtxs", lambda data: data["ctxs"].pop(0), "open interest socket", "a frame left out main"),
        ("trades", lambda data: data[0].pop("users"), "trades", "missing required field `users`"),
        ("trades", lambda _: False, "trades", "none came in 8 s"),
    ],
)
async def test_frames_that_the_daemon_could_not_use_are_named(exchange, channel, change, check, words):
    rewrite(exchange, channel, change)
    found = await failures(exchange)
    assert list(found) == [check]
    assert words in found[check]


@pytest.mark.parametrize(("kind", "check"), [("trades", "trades"), ("allDexsAssetCtxs", "open interest socket")])
async def test_a_refused_subscription_is_shown_in_the_exchanges_words(exchange, kind, check):
    exchange.faults.refused_subscriptions = {kind}
    found = await failures(exchange)
    assert list(found) == [check]
    assert found[check].startswith(f'it said "Invalid subscription {{"type": "{kind}"')


@pytest.mark.parametrize(
    ("reply", "checks"),
    [
        ("open_orders", ["open orders"]),
        ("account_state", ["positions", "backstop"]),
        ("spot_state", ["spot balances"]),
        ("vault", ["insurance fund"]),
    ],
)
async def test_a_reply_of_the_wrong_shape_is_named(exchange, monkeypatch, reply, checks):
    monkeypatch.setattr(info, reply, lambda *_: None)
    found = await failures(exchange)
    assert list(found) == checks
    assert all("unusable data (invalid" in found[check] for check in checks)


async def test_the_account_that_is_asked_about_has_orders(exchange):
    details = {finding.name: finding.detail for finding in await findings(exchange)}
    assert int(details["open orders"].split()[-3]) > 0


async def test_the_nodes_own_errors_are_shown(exchange):
    exchange.node.refused = set(exchange.market.tokens)
    found = await failures(exchange, node_url=exchange.node_url)
    assert found["node"].startswith('0 live order-level books within 8 s; it said "Invalid subscription')
