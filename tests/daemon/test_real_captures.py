"""Real Hyperliquid replies, served over loopback to the installed command."""

import json
import signal
from types import SimpleNamespace

import pytest
from aiohttp import web

from tests.support import needs
from tests.support.daemons import installed
from tests.support.receiver import http_server

pytestmark = pytest.mark.realtime


def captured_exchange():
    contexts = needs.capture("contexts/metaAndAssetCtxs_20260206T125416Z.json")
    # At this price, five figures is the raw book. The capture has no two-figure layer.
    books = {f: json.loads(needs.capture(f"btc-book/l2book_btc_nsf{f or 5}.json")) for f in (None, 4, 3)}

    async def info(request):
        wanted = (await request.json())["type"] == "metaAndAssetCtxs"
        return web.Response(text=contexts if wanted else "null", content_type="application/json")

    async def socket(request):
        ws = web.WebSocketResponse()
        await ws.prepare(request)
        async for message in ws:
            asked = message.json().get("subscription", {})
            if (asked.get("type"), asked.get("coin")) == ("l2Book", "BTC") and asked.get("nSigFigs") in books:
                await ws.send_json({"channel": "l2Book", "data": books[asked.get("nSigFigs")]})
        return ws

    return http_server(web.post("/info", info), web.get("/ws", socket))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coins", "expected"),
    [(100, (1.783, 1.783, 1.783)), (1_000, (14.20, 15.80, 18.20)), (None, (72.33, 77.47, 82.72))],
)
async def test_the_installed_daemon_prices_the_real_btc_book(tmp_path, coins, expected):
    async with captured_exchange() as url:
        server = SimpleNamespace(ws_url=url.replace("http", "ws") + "/ws", info_url=url + "/info")
        risk = {"liquidation_cap": coins and coins * 64_900.5}
        async with installed(tmp_path, server, interval="200ms", exchange={"include": ["BTC"]}, risk=risk) as daemon:
            await daemon.ready()
            metrics = await daemon.settled(lambda m: len(m.all("sar_feed_last_data_timestamp_seconds")) >= 4)
            daemon.process.send_signal(signal.SIGTERM)
            assert await daemon.process.wait() == 0

    btc = {"dex": "main", "token": "BTC", "side": "bid"}
    found = (
        metrics("sar_token_slippage_bound_ratio", bound="lower", **btc),
        metrics("sar_token_slippage_ratio", basis="raw", **btc),
        metrics("sar_token_slippage_bound_ratio", bound="upper", **btc),
    )
    assert [1e4 * each for each in found] == pytest.approx(expected, abs=0.006)
    assert metrics("sar_slippage_at_risk_ratio", side="bid", basis="raw") == found[1]
    assert metrics("sar_token_open_interest_usd", token="BTC") == pytest.approx(22_727.78266 * 64_900.5)
    assert metrics("sar_insurance_fund_usd") is None
    assert any("TailExposureExceedsFund" in json.dumps(line) for line in daemon.logs())
