"""A receiver's own words for why it said no, made safe to log. A reply may quote any part of the request."""

import html
import re
from collections.abc import Iterable
from urllib.parse import unquote

import msgspec

from sar_monitor.notify.message import clip
from sar_monitor.text import printable

MAX_REASON = 200
MAX_WORDS = 60
HIDDEN = "[hidden]"

_FIELDS = ("description", "message", "error", "errors", "detail", "reason", "title")
# Parts of the services' URLs and headers that everyone knows, and that their reasons use as words.
_PUBLIC = {"api", "webhook", "webhooks", "services", "alerts", "bearer", "basic", "token", "key", "wait", "true"}
_RUN = re.compile(r"[^\W_]+")
_TELLING = 6  # this many characters of a secret are hidden even as part of a word, or when cut short


def reason_in(body: bytes, secrets: Iterable[str]) -> str:
    """One short line, or nothing. Words are hidden before the line is cut, so no cut leaves half a secret."""
    whole = {_plain(secret) for secret in secrets if len(secret) > 2} - _PUBLIC
    pieces = {run for secret in whole for run in _RUN.findall(secret) if len(run) > 2} - _PUBLIC
    words = _text_of(body).split()[:MAX_WORDS]
    shown = [HIDDEN if _gives_away(_plain(word), whole, pieces) else word for word in words]
    return clip(printable(" ".join(shown)), MAX_REASON)


def _plain(text: str) -> str:
    """Without the escapes and the case that an echo may have changed."""
    return unquote(unquote(html.unescape(text))).replace("\\/", "/").lower()


def _gives_away(word: str, whole: set[str], pieces: set[str]) -> bool:
    """Whether a word of the reply is a URL, or holds a secret, a piece of one, or the start or end of a piece."""
    if "://" in word or any(secret in word for secret in whole if len(secret) >= _TELLING):
        return True
    if word.strip("\"'.,:;()") in whole:
        return True
    runs = set(_RUN.findall(word)) - _PUBLIC
    if runs & pieces:
        return True
    if any(piece in word for piece in pieces if len(piece) >= _TELLING):
        return True
    return any(run in piece for run in runs if len(run) >= _TELLING for piece in pieces)


def _text_of(body: bytes) -> str:
    """The message in a reply: the words of JSON, the title of an HTML page, or else the text itself."""
    text = body.decode(errors="replace").strip()
    try:
        return _words_in(msgspec.json.decode(text))
    except (msgspec.DecodeError, RecursionError):
        pass
    if not text.startswith("<"):
        return text
    title = re.search(r"<title>([^<]*)", text, re.IGNORECASE)
    return title[1] if title else ""


def _words_in(value: object) -> str:
    if isinstance(value, dict):
        known = [value[name] for name in _FIELDS if value.get(name)]
        return _words_in(known or list(value.values()))
    if isinstance(value, list):
        return "; ".join(filter(None, map(_words_in, value)))
    return value if isinstance(value, str) else ""
