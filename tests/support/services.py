"""Loopback stand-ins for the hosted receivers. Each enforces the limits that its service documents."""

import asyncio
import html
import re

from aiohttp import web

from tests.support.receiver import Receiver


def units(text):
    return len(text.encode("utf-16-le")) // 2


class Service(Receiver):
    pace = 0.0
    accepted_at = -1e9
    refusals = 0

    async def handle(self, request):
        self.attempts += 1
        body, now = await request.json(), asyncio.get_running_loop().time()
        if now - self.accepted_at < self.pace - 1e-3 or not self.valid(request, body):
            self.refusals += 1
            return web.Response(status=400)
        self.accepted_at = now
        self.payloads.append(body)
        return web.Response(status=self.status)


class PagerDuty(Service):
    def valid(self, request, body):
        payload = body.get("payload", {})
        details = len(payload.get("summary", "")) in range(1, 1_025) and payload.get("source")
        trigger = details and payload.get("severity") in ("critical", "error", "warning", "info")
        action = {"trigger": trigger, "resolve": True}.get(body["event_action"])
        return (
            action
            and len(body["routing_key"]) == 32
            and len(body["dedup_key"]) <= 255
            and request.content_length < 512_000
        )


class Slack(Service):
    pace = 1.0

    def valid(self, _, body):
        limits = {"header": 150, "section": 3_000}
        fits = all(0 < units(block["text"]["text"]) <= limits[block["type"]] for block in body["blocks"])
        return fits and len(body["blocks"]) <= 50 and len(body["text"]) <= 40_000


class Discord(Service):
    def valid(self, request, body):
        named = re.fullmatch(r"DiscordBot \(https?://\S+, [\w.]+\)", request.headers["User-Agent"])
        return named and 0 < units(body["content"]) <= 2_000 and request.query["wait"] == "true"


class Telegram(Service):
    pace = 3.0

    def valid(self, request, body):
        text = re.sub(r"</?(b|pre)>", "", body["text"])
        parses = "<" not in text and not re.search(r"&(?!(lt|gt|amp|quot|#x?\w+);)", text)
        addressed = request.path.endswith("/bot1:token/sendMessage") and body["chat_id"]
        return parses and addressed and 0 < units(html.unescape(text)) <= 4_096
