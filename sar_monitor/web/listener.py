"""Accepts HTTP clients, but never so many that no file descriptor is left to send a page with."""

import asyncio
import resource

from aiohttp import web

MAX_CLIENTS = 512


async def listen(runner: web.AppRunner, host: str | None, port: int) -> asyncio.Server:
    """Beyond the limit, each new client displaces the oldest, so that idle ones cannot lock Prometheus out."""
    server = runner.server
    assert server is not None
    descriptors, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    limit = MAX_CLIENTS if descriptors == resource.RLIM_INFINITY else min(MAX_CLIENTS, descriptors // 4)

    def admit() -> web.RequestHandler:
        clients = [each.transport for each in server.connections if each.transport]
        staying = [client for client in clients if not client.is_closing()]
        for client in staying[:-limit]:
            client.abort()
        return server()

    # A whole backlog is accepted at once, before any of it can be counted.
    return await asyncio.get_running_loop().create_server(admit, host, port, backlog=max(1, limit // 4))
