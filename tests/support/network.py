"""A small network on loopback: made-up host names, an address that never answers, TLS and a forwarding proxy."""

import asyncio
import base64
import socket
import ssl
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager, suppress
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import trustme


def fake_resolver(monkeypatch, names):
    """Resolve `names` to their lists of loopback addresses. No other name exists, and nothing asks a real resolver."""
    known = {"127.0.0.1": ["127.0.0.1"], **names}

    def getaddrinfo(host, port, *_, **__):
        if host not in known:
            raise socket.gaierror(socket.EAI_NONAME, "no such name")
        return [
            (socket.AF_INET6, socket.SOCK_STREAM, 6, "", (address, port, 0, 0))
            if ":" in address
            else (socket.AF_INET, socket.SOCK_STREAM, 6, "", (address, port))
            for address in known[host]
        ]

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)


@contextmanager
def never_answering(address, port):
    """A listener whose backlog is full, so that a new connection is neither accepted nor refused."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with ExitStack() as sockets:
        sockets.enter_context(socket.create_server((address, port), family=family, backlog=0))
        for _ in range(3):
            filler = sockets.enter_context(socket.socket(family))
            filler.setblocking(False)
            filler.connect_ex((address, port))
        yield


async def _pipe(reader, writer):
    with closing(writer), suppress(OSError):
        while data := await reader.read(2**16):
            writer.write(data)


async def _relay(reader, writer, port, first=b""):
    inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", port)
    inner_writer.write(first)
    await asyncio.gather(_pipe(reader, inner_writer), _pipe(inner_reader, writer))


@asynccontextmanager
async def tls_front(name, port, authority_file):
    """Serve a loopback port over TLS as `name`. Gives the new port, and writes the certificate that clients need."""
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(context)
    authority.cert_pem.write_to_path(authority_file)
    server = await asyncio.start_server(lambda r, w: _relay(r, w, port), "127.0.0.1", 0, ssl=context)
    with closing(server):
        yield server.sockets[0].getsockname()[1]


@dataclass
class ForwardProxy:
    """Takes every host name to mean loopback, so a client can reach `exchange.test` through it and no other way."""

    login: str | None = None
    port: int = 0
    methods: list = field(default_factory=list)  # of the requests that it let through

    async def handle(self, reader, writer):
        with closing(writer), suppress(OSError, asyncio.IncompleteReadError):
            head = await reader.readuntil(b"\r\n\r\n")
            if not self._admits(head):
                writer.write(b"HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n")
                return
            method, target, _ = head.decode().split(" ", 2)
            self.methods.append(method)
            if method == "CONNECT":
                writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
                await _relay(reader, writer, int(target.rpartition(":")[2]))
            else:
                await _relay(reader, writer, urlsplit(target).port, first=head)

    def _admits(self, head):
        if self.login is None:
            return True
        return b"Proxy-Authorization: Basic " + base64.b64encode(self.login.encode()) + b"\r\n" in head


@asynccontextmanager
async def forward_proxy(login=None):
    proxy = ForwardProxy(login)
    with closing(await asyncio.start_server(proxy.handle, "127.0.0.1", 0)) as server:
        proxy.port = server.sockets[0].getsockname()[1]
        yield proxy
