"""The backstops, spot balances, the exchange's status and the leaderboard."""

import json

import pytest

from sar_monitor.hyperliquid.collect import leaderboard
from tests.doctor.visit import failures, findings

WHALES = json.dumps(
    {"leaderboardRows": [{"ethAddress": f"0x{n:040x}", "accountValue": f"{n}000000.0"} for n in range(4)]}
).encode()  # the first has no equity


async def details(exchange, **settings):
    found = await findings(exchange, include=["BTC"], **settings)
    assert all(finding.passed for finding in found)
    return {finding.name: finding.detail for finding in found}


async def test_each_dexs_backstop_is_read_from_its_own_accounts(exchange):
    (of_abc,) = exchange.market.backstops["abc"]
    exchange.market.backstops["abc"][of_abc] = 0.0
    found = await findings(exchange, dexes=["abc", "main", "xyz"])
    assert ("backstop", True, "$0 on abc, $33.0M on main, $104.0k on xyz") in found


async def test_liquidator_vaults_that_are_all_empty_are_named(exchange):
    exchange.market.backstops["main"] = dict.fromkeys(exchange.market.backstops["main"], 0.0)
    assert await failures(exchange, include=["BTC"]) == {
        "backstop": "HLP's liquidator vaults hold nothing, so their addresses may have changed"
    }


async def test_a_backstop_whose_address_cannot_be_found_is_named(exchange):
    exchange.faults.failing_requests = {"perpDexs"}
    assert await failures(exchange, dexes=["xyz"]) == {
        "dex names": "perpDexs: HTTP 500",
        "backstop": "the address of xyz's is unknown without its place in perpDexs",
    }


async def test_failing_spot_and_status_requests_are_named(exchange):
    exchange.faults.failing_requests = {"spotClearinghouseState", "exchangeStatus"}
    assert await failures(exchange, include=["BTC"]) == {
        "spot balances": "spotClearinghouseState: HTTP 500",
        "exchange status": "exchangeStatus: HTTP 500",
    }


async def test_a_notice_of_maintenance_is_shown_even_when_there_is_no_token_list(exchange):
    exchange.faults.special_statuses, exchange.faults.failing_dexes = ["maintenance"], {"main"}
    assert ("exchange status", True, 'the exchange says: ["maintenance"]') in await findings(exchange)


async def test_the_leaderboard_is_read_from_the_url_in_the_settings(exchange):
    exchange.faults.leaderboard_body = WHALES
    found = await details(exchange, sampling={"leaderboard": exchange.leaderboard_url})
    assert (found["leaderboard"], exchange.requests["leaderboard"]) == ("3 large accounts to track", 1)


@pytest.mark.parametrize(
    ("is_official", "sampling", "is_read"),
    [(True, {}, True), (False, {}, False), (True, {"leaderboard": False}, False), (True, {"enabled": False}, False)],
)
async def test_the_official_leaderboard_is_read_only_where_the_daemon_would_read_it(
    exchange, monkeypatch, is_official, sampling, is_read
):
    exchange.faults.leaderboard_body = WHALES
    monkeypatch.setattr(leaderboard, "OFFICIAL", exchange.leaderboard_url)
    if is_official:
        monkeypatch.setattr(leaderboard, "OFFICIAL_INFO_HOST", "127.0.0.1")
    found = await details(exchange, sampling=sampling)
    assert ("leaderboard" in found, exchange.requests["leaderboard"]) == (is_read, int(is_read))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"leaderboard_status": 403}, "HTTP 403"),
        ({"leaderboard_body": b"<html>"}, "not_json"),
        ({"leaderboard_body": b'{"leaderboardRows":[]}'}, "it names no account with equity"),
    ],
)
async def test_a_leaderboard_that_cannot_be_used_is_named_without_its_url(exchange, fault, words):
    vars(exchange.faults).update(fault)
    found = await failures(exchange, include=["BTC"], sampling={"leaderboard": f"{exchange.leaderboard_url}?k=s3cret"})
    assert list(found) == ["leaderboard"]
    assert found["leaderboard"].startswith(f"{words}, so accounts that do not trade may be missed")
    assert "s3cret" not in found["leaderboard"]
