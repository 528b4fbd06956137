"""Discord's webhooks. Outside text goes in a code block, where it is not markup, and mentions are turned off."""

import msgspec
from yarl import URL

from sar_monitor import __version__
from sar_monitor.alerts import Notification
from sar_monitor.config import DiscordSettings
from sar_monitor.notify.attempt import Request
from sar_monitor.notify.message import clip, compose, length

PACE = 1.0
MAX_CONTENT = 2_000
UNKNOWN_WEBHOOK, INVALID_TOKEN = 10_015, 50_027


def request(receiver: DiscordSettings, external_url: str, notification: Notification, _: float) -> Request:
    message = compose(notification)
    head = f"**{clip(message.title, 200)}**\n```\n"
    tail = "\n```" + "".join(f"\n{text}: <{url}>" for text, url in message.links.items())
    body = message.body(MAX_CONTENT - length(head + tail)).replace("`", "'")
    # Without `wait`, Discord answers 204 even when it then fails to post the message.
    url = str(URL(receiver.url.get_secret_value()).update_query(wait="true"))
    fields = {"content": head + body + tail, "allowed_mentions": {"parse": []}}
    # Discord may block a client that does not name itself in this form.
    headers = {"User-Agent": f"DiscordBot ({URL(external_url)}, {__version__})"}
    return Request(url, msgspec.json.encode(fields), headers, gone=_is_gone)


class _Error(msgspec.Struct):
    code: int


def _is_gone(_: int, reply: bytes) -> bool:
    """Discord bans addresses that keep calling a deleted webhook. A bare 404 may be anyone's, so it does not count."""
    try:
        return msgspec.json.decode(reply, type=_Error).code in (UNKNOWN_WEBHOOK, INVALID_TOKEN)
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        return False
