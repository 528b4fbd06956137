"""Slack's incoming webhooks. Outside text goes only into `plain_text`, where nothing is markup or a mention."""

from html import escape
from typing import Any

from sar_monitor.alerts import Notification
from sar_monitor.config import SlackSettings
from sar_monitor.notify.attempt import Request, json_request
from sar_monitor.notify.message import clip, compose

PACE = 1.0
MAX_HEADER, MAX_SECTION = 150, 3_000


def request(receiver: SlackSettings, notification: Notification, _: float) -> Request:
    message = compose(notification)
    blocks: list[dict[str, Any]] = [
        {"type": "header", "text": _plain(clip(message.title, MAX_HEADER))},
        {"type": "section", "text": _plain(message.body(MAX_SECTION))},
    ]
    if message.links:
        links = "  ".join(f"<{escape(url, quote=False)}|{text}>" for text, url in message.links.items())
        blocks.append({"type": "section", "text": {"type": "mrkdwn", "text": links}})
    preview = escape(message.headline(500), quote=False)
    return json_request(receiver.url.get_secret_value(), {"text": preview, "mrkdwn": False, "blocks": blocks})


def _plain(text: str) -> dict[str, Any]:
    return {"type": "plain_text", "text": text, "emoji": False}
