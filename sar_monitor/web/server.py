"""The HTTP server, with its metrics and life-cycle routes."""

import base64
import hashlib
import os
import re
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from pathlib import Path

from aiohttp import web
from yarl import URL

from sar_monitor.web.api import Api
from sar_monitor.web.listener import listen
from sar_monitor.web.metrics import scrape
from sar_monitor.web.runbook import RUNBOOK_PATH, runbook
from sar_monitor.web.status import Status

STATIC = Path(__file__).with_name("static")


def _content_policy() -> str:
    """Only the daemon's own files may load, and only one inline script may run: the page's, known by its hash."""
    (script,) = re.findall(r"<script>(.*?)</script>", (STATIC / "index.html").read_text("utf-8"), re.DOTALL)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return f"default-src 'self'; script-src 'self' 'sha256-{digest}'"


_HEADERS = {
    "Content-Security-Policy": _content_policy(),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class ListenError(Exception):
    """The address in `http.listen` cannot be used."""


@asynccontextmanager
async def serve(status: Status) -> AsyncIterator[str]:
    """Serve while the block runs, and give it the base URL."""
    http = status.settings.http
    runner = web.AppRunner(_application(status), access_log=None, shutdown_timeout=0.25, keepalive_timeout=75)
    await runner.setup()
    try:
        try:
            listener = await listen(runner, http.host or None, http.port)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise ListenError(
                f"http.listen: cannot listen on {http.listen}: {reason}; choose another address or stop what holds it"
            ) from None
        host, port = listener.sockets[0].getsockname()[:2]
        host = socket.gethostname() if host in ("0.0.0.0", "::") else host
        with closing(listener):
            yield str(URL.build(scheme="http", host=host, port=port))
    finally:
        await runner.cleanup()


def _application(status: Status) -> web.Application:
    async def metrics(request: web.Request) -> web.Response:
        return scrape(status, request)

    async def healthy(_: web.Request) -> web.Response:
        return _verdict(status.evaluating, "healthy", "evaluation has stopped")

    async def ready(_: web.Request) -> web.Response:
        return _verdict(status.ready, "ready", "no headline yet")

    async def page(_: web.Request) -> web.FileResponse:
        return web.FileResponse(STATIC / "index.html")

    application = web.Application(client_max_size=1_024)
    application.on_response_prepare.append(_add_headers)
    application.add_routes([web.get("/", page), web.static("/static", STATIC), *Api(status).routes()])
    application.router.add_get("/metrics", metrics)
    application.router.add_get("/-/healthy", healthy)
    application.router.add_get("/-/ready", ready)
    application.router.add_get(RUNBOOK_PATH, runbook)
    return application


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _verdict(passed: bool, yes: str, no: str) -> web.Response:
    return web.Response(text=f"{yes if passed else no}\n", status=200 if passed else 503)
