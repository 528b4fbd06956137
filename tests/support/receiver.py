"""A loopback HTTP server that keeps what it is sent."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from aiohttp import web


@dataclass
class Receiver:
    url: str = ""
    status: int = 200
    delay: float = 0
    attempts: int = 0
    payloads: list = field(default_factory=list)

    @property
    def events(self):
        """(rule, status) of each webhook payload, in order."""
        return [(payload["groupLabels"]["alertname"], payload["status"]) for payload in self.payloads]

    async def handle(self, request):
        self.attempts += 1
        if self.delay:  # and then the request is lost
            await asyncio.sleep(self.delay)
            return web.Response(status=504)
        if self.status < 300:
            self.payloads.append(await request.json())
        return web.Response(status=self.status)


class Scripted(Receiver):
    """Gives the replies in `script` first."""

    def __init__(self, *script):
        super().__init__()
        self.script, self.times, self.ids = list(script), [], []

    async def handle(self, request):
        self.times.append(asyncio.get_running_loop().time())
        self.ids.append(request.headers.get("webhook-id"))
        reply = self.script.pop(0) if self.script else None
        if reply == "hang":
            await asyncio.sleep(1_000)
        return await super().handle(request) if reply is None else reply


@asynccontextmanager
async def http_server(*routes):
    application = web.Application(client_max_size=2**24)
    application.add_routes(routes)
    runner = web.AppRunner(application, shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    try:
        yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


@asynccontextmanager
async def receiving(receiver=None):
    receiver = receiver or Receiver()
    async with http_server(web.route("*", "/{path:.*}", receiver.handle)) as url:
        receiver.url = f"{url}/hook"
        yield receiver
