import asyncio
import base64
import json
import time
from itertools import pairwise
from urllib.parse import quote

import msgspec
import pytest
from aiohttp import web
from structlog.testing import capture_logs

from sar_monitor.notify.reasons import reason_in
from tests.notify.rig import configure, dispatching, hook, news, usual
from tests.support.receiver import Receiver, Scripted, receiving
from tests.support.virtual_time import until

KINDS = {
    "webhook": {},
    "alertmanager": {},
    "pagerduty": {"routing_key": "R0UTINGhunter2" + "k" * 18},
    "slack": {},
    "discord": {},
    "telegram": {"token": "123456:hunter2-ABCDEF", "chat_id": -100},
}


def refusing(*statuses):
    return Scripted(*(status and web.Response(status=status) for status in statuses))


@pytest.mark.parametrize("kind", KINDS)
async def test_a_page_refused_for_three_seconds_arrives_once_within_thirty(clock, kind):
    async with receiving(Receiver(status=404)) as server:
        async with dispatching(clock, {"type": kind, "url": server.url, **KINDS[kind]}) as dispatcher:
            dispatcher.submit([news("A", reason="first")])
            await asyncio.sleep(3)
            server.status = 200
            await until(lambda: server.payloads, within=27)
            await asyncio.sleep(7_200)
    assert (server.attempts, len(server.payloads)) == (2, 1)


async def test_offers_come_ever_less_often_and_a_restart_neither_forgets_nor_hastens_them(clock):
    async with receiving(refusing(*[403] * 99)) as server:
        async with dispatching(clock, hook(server)) as dispatcher:
            dispatcher.submit([news("A")])
            await asyncio.sleep(1_000)
        waits = [round(later - earlier) for earlier, later in pairwise(server.times)]
        assert waits == [5, 10, 20, 40, 80, 160, 320]
        async with dispatching(clock, hook(server), saved=msgspec.json.encode(dispatcher.outboxes)):
            await asyncio.sleep(1_000)
    assert len(server.times) == 9


async def test_other_news_goes_first_and_the_offer_has_the_latest_figures(clock):
    firing = []
    async with receiving(refusing(404)) as server, dispatching(clock, hook(server), standing=lambda: firing) as d:
        d.submit([news("A"), news("X", rule="MonitorBlind")])
        firing.append(news("A", reason="repeat"))
        firing[0].alerts[0].annotations["value"] = "latest"
        await asyncio.sleep(60)
    assert server.events == [("MonitorBlind", "firing"), ("FewProviders", "firing")]
    assert server.payloads[1]["commonAnnotations"]["value"] == "latest"


@pytest.mark.parametrize(
    ("replies", "notifications", "heard"),
    [
        ([404], [news("A"), news(resolved="A")], ["-A"]),
        ([None, 404], [news("A"), news(resolved="A")], ["+A", "-A"]),
        ([None, 404], [news("A"), news(resolved="A"), news("A")], ["+A", "-A", "+A"]),
        ([None, 404, 404], [news("A"), news(resolved="A"), news("A")], ["+A", "+A"]),
        ([None, 404], [news("AB"), news("B", "A"), news("BC")], ["+A +B", "+B +C -A"]),
        ([None, 404], [usual([""]), usual(resolved=[""]), news([""])], ["+", "+"]),
        ([None, 404], [usual("A"), usual(resolved="A"), news("A")], ["+A", "+A", "-A"]),
    ],
)
async def test_nothing_is_offered_again_once_it_would_mislead(clock, replies, notifications, heard):
    async with receiving(refusing(*replies)) as server, dispatching(clock, hook(server)) as dispatcher:
        for notification in notifications:
            dispatcher.submit([notification])
            await asyncio.sleep(1)
        await asyncio.sleep(600)

    def sign(alert):
        return ("+" if alert["status"] == "firing" else "-") + alert["labels"].get("token", "")

    assert [" ".join(map(sign, payload["alerts"])) for payload in server.payloads] == heard


async def test_a_resolution_is_given_up_after_a_day_but_a_firing_alert_never_is(clock):
    async with receiving(Receiver(status=400)) as server, dispatching(clock, hook(server)) as dispatcher:
        dispatcher.submit([news(resolved="A"), news("X", rule="MonitorBlind")])
        await asyncio.sleep(2 * 86_400)
        server.status = 200
        await asyncio.sleep(3_600)
    assert server.events == [("MonitorBlind", "firing")]


async def test_a_deleted_discord_webhook_is_left_alone_until_a_reload(clock):
    gone = web.json_response({"message": "Unknown Webhook", "code": 10015}, status=404)
    async with receiving(Scripted(gone)) as server:
        receiver = {"type": "discord", "url": f"{server.url}/api/webhooks/1/x"}
        with capture_logs() as lines:
            async with dispatching(clock, receiver) as dispatcher:
                dispatcher.submit([news("A")])
                await asyncio.sleep(7_200)
                assert len(server.times) == 1
                configure(dispatcher, receiver)
                await until(lambda: server.payloads, within=1)
    assert lines[0]["error"] == "HTTP 404: Unknown Webhook"


async def test_telegram_is_followed_to_the_chats_new_id(clock):
    moved = {"ok": False, "description": "upgraded", "parameters": {"migrate_to_chat_id": -1001234567890123}}
    with capture_logs() as lines:
        async with receiving(Scripted(web.json_response(moved, status=400))) as server:
            async with dispatching(clock, {"type": "telegram", "url": server.url, **KINDS["telegram"]}) as dispatcher:
                dispatcher.submit([news("A"), news(resolved="A")])
                await dispatcher.drain()
    assert [payload["chat_id"] for payload in server.payloads] == ["-1001234567890123"] * 2
    assert [line["chat_id"] for line in lines] == ["-1001234567890123"]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b"channel_is_archived", "channel_is_archived"),
        (b'{"ok": false, "error_code": 400, "description": "Bad Request: no chat"}', "Bad Request: no chat"),
        (b'{"status": "invalid event", "message": "Invalid", "errors": ["too long"]}', "Invalid; too long"),
        (b'"start time must be before end time"', "start time must be before end time"),
        (b"<html><title>404 Not Found</title><body>nginx</body>", "404 Not Found"),
        (b"two\nlines\x1b[2J\xff", "two lines\ufffd[2J\ufffd"),
        (b"key s3cretpa... is wrong", "key [hidden] is wrong"),
        (b"x" * 500, "x" * 197 + "..."),
        (b"", ""),
    ],
    ids=range(9),
)
def test_the_reason_is_the_receivers_own_words_on_one_line(body, reason):
    assert reason_in(body, ["s3cretpassword"]) == reason


@pytest.mark.parametrize("disguise", [str, str.upper, json.dumps, lambda text: quote(text, safe="")])
@pytest.mark.parametrize("kind", KINDS)
async def test_a_reply_that_echoes_the_request_gives_no_secret_away(clock, kind, disguise):
    class Echo(Receiver):
        async def handle(self, request):
            body = await request.json()
            key = body.get("routing_key", "") if isinstance(body, dict) else ""
            echoes = [key, request.path_qs, request.headers["Authorization"], request.headers.get("X-Key", "")]
            return web.Response(status=403, text=" ".join(["denied:", *map(disguise, echoes), "hunter2login"]))

    headers = {"headers": {"X-Key": "hunter2/header"}} if kind in ("webhook", "alertmanager") else {}
    with capture_logs() as lines:
        async with receiving(Echo()) as server:
            url = server.url.replace("//", "//me:hunter2login@") + "/hunter2path"
            async with dispatching(clock, {"type": kind, "url": url, **KINDS[kind], **headers}) as dispatcher:
                dispatcher.submit([news("A")])
                await until(lambda: lines)
    error = lines[0]["error"]
    assert error.startswith("HTTP 403: denied: ")
    assert "hunter2" not in error.lower()
    assert base64.b64encode(b"me:hunter2login").decode().lower() not in error.lower()


async def test_a_login_in_the_url_and_an_authorization_header_do_not_stop_a_page(clock):
    async with receiving() as server:
        receiver = hook(server, url=server.url.replace("//", "//me:pass@"), headers={"Authorization": "Own"})
        async with dispatching(clock, receiver) as dispatcher:
            dispatcher.submit([news("A")])
            assert await until(lambda: server.events, within=1) == [("FewProviders", "firing")]


async def test_a_retry_date_without_a_zone_is_not_read_as_local_time(clock, monkeypatch):
    busy = Scripted(web.Response(status=429, headers={"Retry-After": "Mon Sep 21 14:15:20 2026"}))
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "WEST8")
            time.tzset()
            async with receiving(busy), dispatching(clock, hook(busy)) as dispatcher:
                dispatcher.submit([news("A")])
                await until(lambda: busy.payloads, within=200, every=1)
    finally:
        time.tzset()
    assert busy.times[1] - busy.times[0] == pytest.approx(120, abs=1)
