"""One HTTP attempt, and whether another could help."""

import base64
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Literal

import aiohttp
import msgspec
from yarl import URL

from sar_monitor import __version__
from sar_monitor.clock import at_most
from sar_monitor.notify.reasons import reason_in
from sar_monitor.proxies import Proxy, describe_request_failure, naming, netrc_login, proxy_for

TIMEOUT = 15.0
MAX_REPLY = 65_536
REASON_PATIENCE = 2.0  # seconds to wait for the whole of a reply that says no
MAX_WAIT = 3_600.0  # a receiver that asks for longer is asked again after this

Result = Literal["sent", "retried", "refused"]


@dataclass(frozen=True)
class Outcome:
    """How one attempt went. "retried" is worth trying again soon, and "refused" is not."""

    result: Result
    detail: str  # safe to show: never text from the request or an exception, and the reply only through `reason_in`
    wait: float = 0.0  # the seconds that the receiver asked for before the next attempt
    hopeless: bool = False  # refused in a way that only new settings can mend


@dataclass(frozen=True)
class Request:
    """What to post, and how to read the receiver's reply."""

    url: str = field(repr=False)
    body: bytes = field(repr=False)
    headers: dict[str, str] = field(default_factory=dict, repr=False)
    refuses: Callable[[bytes], bool] = lambda _: False  # for receivers that say no under a 200
    gone: Callable[[int, bytes], bool] = lambda *_: False  # whether a status and its body ask us not to come back
    instead: Callable[[bytes], "Request | None"] = lambda _: None  # what a refusal says to send in its place
    dated: Callable[[float], None] = lambda _: None  # is told how far ahead of ours the reply's Date is
    secrets: tuple[str, ...] = field(default=(), repr=False)  # besides those in the URL and the headers


Build = Callable[[float], Request]  # given the system time of the attempt


def json_request(url: str, body: object) -> Request:
    return Request(url, msgspec.json.encode(body))


def open_session() -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        timeout=aiohttp.ClientTimeout(total=TIMEOUT),
        headers={"Content-Type": "application/json", "User-Agent": f"sar-monitor/{__version__}"},
        connector=aiohttp.TCPConnector(force_close=True),  # pages are hours apart, and a kept connection may be dead
        cookie_jar=aiohttp.DummyCookieJar(),
    )


async def attempt(http: aiohttp.ClientSession, build: Build, wall: float) -> Outcome:
    """Build a request and post it once. A failure is returned as an outcome, and not raised."""
    proxy = None
    try:
        request = build(wall)
        proxy = proxy_for(request.url)
        outcome = await _post(http, request, proxy, wall)
    except (aiohttp.ClientError, OSError, ValueError) as error:
        # No retry mends a URL or a header that cannot be sent. A bad proxy is retried, so the page outlives a restart.
        hopeless = isinstance(error, ValueError) and not isinstance(error, OSError)
        outcome = Outcome("refused" if hopeless else "retried", describe_request_failure(error), hopeless=hopeless)
    if outcome.result == "sent":
        return outcome
    return replace(outcome, detail=naming(proxy, outcome.detail))


async def _post(http: aiohttp.ClientSession, request: Request, proxy: Proxy | None, wall: float) -> Outcome:
    request = _with_login(request)
    async with http.post(
        request.url,
        data=request.body,
        headers=request.headers,
        proxy=proxy.url if proxy else None,
        allow_redirects=False,
    ) as reply:
        succeeded = 200 <= reply.status < 300
        body = await reply.content.read(MAX_REPLY) if succeeded else await _whole_body(reply)
    if succeeded and not request.refuses(body):
        request.dated(_seconds_until(reply.headers.get("Date", ""), wall))
        return Outcome("sent", f"HTTP {reply.status}")

    status = f"HTTP {reply.status}, but not accepted" if succeeded else f"HTTP {reply.status}"
    reason = reason_in(body, _secrets(request, proxy))
    detail = f"{status}: {reason}" if reason else status
    if reply.status in (407, 408, 429) or reply.status >= 500:  # a 407 is the proxy's word, not the receiver's
        return Outcome("retried", detail, _asked_wait(reply.headers.get("Retry-After", ""), body, wall))
    other = request.instead(body)
    if other:
        return await _post(http, other, proxy, wall)
    return Outcome("refused", detail, hopeless=request.gone(reply.status, body))


async def _whole_body(reply: aiohttp.ClientResponse) -> bytes:
    """The body of a failed reply, or as much as comes soon. It only explains the status."""
    body = bytearray()

    async def read() -> None:
        while chunk := await reply.content.read(MAX_REPLY - len(body)):
            body.extend(chunk)

    with suppress(aiohttp.ClientError):
        await at_most(REASON_PATIENCE, read())
    return bytes(body)


def _with_login(request: Request) -> Request:
    """The request with one login at most: its Authorization header, its URL's, or its host's in .netrc."""
    url = URL(request.url)
    in_url = (url.user or "", url.password or "") if url.user or url.password else None
    if "authorization" in map(str.lower, request.headers):
        if in_url is None:
            return request
        return replace(request, url=str(url.with_user(None)), secrets=request.secrets + in_url)
    login = in_url or netrc_login(url.host or "")
    if login is None:
        return request
    return replace(
        request,
        url=str(url.with_user(None)),
        headers=request.headers | {"Authorization": f"Basic {_basic(login, 'latin-1' if in_url else 'utf-8')}"},
        secrets=request.secrets + login,
    )


def _basic(login: tuple[str, str], encoding: str = "utf-8") -> str:
    try:
        return base64.b64encode(":".join(login).encode(encoding)).decode()
    except UnicodeEncodeError:
        return base64.b64encode(":".join(login).encode(errors="replace")).decode()


def _secrets(request: Request, proxy: Proxy | None) -> list[str]:
    """Every part of a request that must be hidden if the reply quotes it."""
    url = URL(request.url)
    secrets = [*request.secrets, *url.parts, *url.query.values(), url.query_string]
    secrets += [value for name, value in request.headers.items() if name != "User-Agent"]
    # Some services put the credential in the host's name, where it is longer than their own.
    secrets += [label for label in (url.host or "").split(".") if len(label) > len("pagerduty")]
    if proxy and proxy.login:
        secrets += [*proxy.login, _basic(proxy.login)]
    return secrets


def _asked_wait(retry_after: str, body: bytes, wall: float) -> float:
    """The longer of the waits in the header and in the body, up to `MAX_WAIT`."""
    waits = [wait for wait in (_header_wait(retry_after, wall), _body_wait(body)) if math.isfinite(wait)]
    return min(MAX_WAIT, max([0.0, *waits]))


def _header_wait(value: str, wall: float) -> float:
    """Retry-After is a number of seconds, or a date."""
    with suppress(ValueError):
        return float(value)
    return _seconds_until(value, wall)


def _seconds_until(date: str, wall: float) -> float:
    """0 if it is no HTTP date."""
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(date)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - wall
    return 0.0


class _Hint(msgspec.Struct):
    """Discord puts the wait at the top of its reply, and Telegram under `parameters`."""

    retry_after: float = 0.0
    parameters: "_Hint | None" = None


def _body_wait(body: bytes) -> float:
    try:
        hint = msgspec.json.decode(body, type=_Hint)
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        return 0.0
    return (hint.parameters or hint).retry_after
