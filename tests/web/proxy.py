"""A reverse proxy on loopback."""

from contextlib import asynccontextmanager

import aiohttp
from aiohttp import web
from aiohttp.test_utils import TestServer
from yarl import URL

PASSED_ON = ("Content-Type", "Content-Security-Policy", "X-Content-Type-Options")


@asynccontextmanager
async def under_sub_path(upstream, prefix):
    """Serves `upstream` under `prefix`, which it strips, and nothing elsewhere. Gives its URL, with no last slash."""

    async def forward(request):
        path = request.rel_url.raw_path.removeprefix(prefix) or "/"
        async with http.get(URL(f"{upstream}{path}?{request.rel_url.raw_query_string}", encoded=True)) as reply:
            headers = {name: reply.headers[name] for name in PASSED_ON}
            return web.Response(status=reply.status, body=await reply.read(), headers=headers)

    application = web.Application()
    application.add_routes([web.get(prefix, forward), web.get(prefix + "/{rest:.*}", forward)])
    async with aiohttp.ClientSession() as http, TestServer(application, host="127.0.0.1") as server:
        yield str(server.make_url(prefix))
