"""Telegram's `sendMessage`. Outside text goes in a `pre` block, where Telegram finds no mentions, commands or links."""

from dataclasses import replace
from functools import partial
from html import escape

import msgspec

from sar_monitor.alerts import Notification
from sar_monitor.config import TelegramSettings
from sar_monitor.logs import log
from sar_monitor.notify.attempt import Request, json_request
from sar_monitor.notify.message import clip, compose, length

PACE = 3.0  # a group takes 20 messages a minute
MAX_TEXT = 4_096  # counted after tags and entities are parsed


class _Parameters(msgspec.Struct):
    migrate_to_chat_id: int


class _Moved(msgspec.Struct):
    parameters: _Parameters


class Chat:
    """Follows a group that becomes a supergroup, which changes its id."""

    def __init__(self, receiver: TelegramSettings) -> None:
        self._receiver = receiver
        self._id = receiver.chat_id

    def request(self, notification: Notification, _: float) -> Request:
        return replace(self._request(notification), instead=partial(self._follow, notification))

    def _follow(self, notification: Notification, reply: bytes) -> Request | None:
        try:
            self._id = str(msgspec.json.decode(reply, type=_Moved).parameters.migrate_to_chat_id)
        except (msgspec.DecodeError, RecursionError, UnicodeError):
            return None
        event = "the Telegram chat has a new id, which is now used; put it in the settings"
        log.warning(event, receiver=self._receiver.name, chat_id=self._id)
        return self._request(notification)

    def _request(self, notification: Notification) -> Request:
        receiver = self._receiver
        fields: dict[str, object] = {
            "chat_id": self._id,
            "text": _text(notification),
            "parse_mode": "HTML",
            "link_preview_options": {"is_disabled": True},
        }
        if receiver.thread_id is not None:
            fields["message_thread_id"] = receiver.thread_id
        url = receiver.url.get_secret_value().rstrip("/")
        if receiver.token:
            url += f"/bot{receiver.token.get_secret_value()}/sendMessage"
        return json_request(url, fields)


def _text(notification: Notification) -> str:
    message = compose(notification)
    title = clip(message.title, 200)
    links = "".join(f"\n{text}: {url}" for text, url in message.links.items())
    body = message.body(MAX_TEXT - length(title + links) - 1)
    return f"<b>{escape(title)}</b>\n<pre>{escape(body)}</pre>{escape(links)}"
