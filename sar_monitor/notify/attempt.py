"""One HTTP attempt, and whether another could help."""

import base64
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from email.utils import parsedate_to_datetime
from typing import Literal

import aiohttp
import msgspec
from yarl import URL

from sar_monitor import __version__
from sar_monitor.proxies import Proxy, describe_request_failure, naming, netrc_login, proxy_for

TIMEOUT = 15.0
MAX_REPLY = 65_536
MAX_WAIT = 3_600.0  # a receiver that asks for longer is asked again after this

Result = Literal["sent", "retried", "refused"]


@dataclass(frozen=True)
class Outcome:
    result: Result
    detail: str  # never text from the request, the reply or an exception: any of them can hold a secret
    wait: float = 0.0


@dataclass(frozen=True)
class Request:
    url: str = field(repr=False)
    body: bytes = field(repr=False)
    headers: dict[str, str] = field(default_factory=dict, repr=False)
    refuses: Callable[[bytes], bool] = lambda _: False  # for receivers that say no under a 200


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
    proxy = None
    try:
        request = build(wall)
        proxy = proxy_for(request.url)
        outcome = await _post(http, request, proxy, wall)
    except (aiohttp.ClientError, OSError, ValueError) as error:
        # No retry mends a URL or a header that cannot be sent. A bad proxy is retried, so the page outlives a restart.
        hopeless = isinstance(error, ValueError) and not isinstance(error, OSError)
        outcome = Outcome("refused" if hopeless else "retried", describe_request_failure(error))
    if outcome.result == "sent":
        return outcome
    return replace(outcome, detail=naming(proxy, outcome.detail))


async def _post(http: aiohttp.ClientSession, request: Request, proxy: Proxy | None, wall: float) -> Outcome:
    async with http.post(
        request.url,
        data=request.body,
        headers=_headers(request),
        proxy=proxy.url if proxy else None,
        allow_redirects=False,
    ) as reply:
        body = await reply.content.read(MAX_REPLY)
    detail = f"HTTP {reply.status}"
    if 200 <= reply.status < 300:
        return Outcome("refused", f"{detail}, but not accepted") if request.refuses(body) else Outcome("sent", detail)
    if reply.status in (407, 408, 429) or reply.status >= 500:  # a 407 is the proxy's word, not the receiver's
        waits = (_header_wait(reply.headers.get("Retry-After", ""), wall), _body_wait(body))
        return Outcome("retried", detail, min(MAX_WAIT, max([0.0, *filter(math.isfinite, waits)])))
    return Outcome("refused", detail)


def _headers(request: Request) -> dict[str, str]:
    """With the host's login from .netrc, unless the request has its own."""
    url = URL(request.url)
    has_own = url.user or url.password or "authorization" in map(str.lower, request.headers)
    login = None if has_own else netrc_login(url.host or "")
    if login is None:
        return request.headers
    token = base64.b64encode(":".join(login).encode()).decode()
    return request.headers | {"Authorization": f"Basic {token}"}


def _header_wait(value: str, wall: float) -> float:
    try:
        return float(value)
    except ValueError:
        try:
            return parsedate_to_datetime(value).timestamp() - wall
        except (ValueError, OverflowError):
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
