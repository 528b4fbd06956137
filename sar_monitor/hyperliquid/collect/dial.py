"""Opening a WebSocket, and saying in safe words why one failed."""

from typing import cast

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidProxyStatus, InvalidStatus, WebSocketException
from websockets.frames import DATA_OPCODES, Frame
from websockets.protocol import Event

from sar_monitor import __version__
from sar_monitor.proxies import Proxy, UnusableProxy, naming, proxy_for
from sar_monitor.text import printable

GATHER = 0.05
NEXT_ADDRESS_AFTER = 0.25  # as for requests: one address that never answers must not use up the whole timeout


class Silent(Exception):
    """The socket is open, but what should come over it does not."""


class FailedThroughProxy(OSError):
    """A socket did not open, and a proxy was on the way. The text is safe to show."""


# The last two come from a SOCKS library that lacks a part, and from a host name that cannot be encoded.
FAILURES = (WebSocketException, OSError, Silent, EOFError, ImportError, UnicodeError)


class Socket(ClientConnection):
    """Lets a burst gather in the kernel. Waking for each of its frames costs several times more than decoding them."""

    _unread = 0  # the whole messages that wait for `recv_all`

    async def recv_all(self) -> list[bytes]:
        """The next message, and all that have come after it."""
        messages = [await self.recv(decode=False)]
        messages += [await self.recv(decode=False) for _ in range(self._unread - 1)]  # none of these waits
        self._unread = 0
        return messages

    def process_event(self, event: Event) -> None:
        super().process_event(event)
        if isinstance(event, Frame) and event.fin and event.opcode in DATA_OPCODES:
            self._unread += 1

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if len(data) < 2**16 and not self.transport.is_closing():
            self.transport.pause_reading()
            self.loop.call_later(GATHER, self._resume)

    def _resume(self) -> None:
        if not self.transport.is_closing():
            self.transport.resume_reading()


async def dial(url: str, *, max_frame: int) -> Socket:
    """Raises one of `FAILURES`."""
    proxy = proxy_for(url)
    try:
        return await _open(url, proxy, max_frame)
    except FAILURES as failure:
        if proxy is None:
            raise
        raise FailedThroughProxy(naming(proxy, describe(failure))) from None


async def _open(url: str, proxy: Proxy | None, max_frame: int) -> Socket:
    socket = await connect(
        url,
        proxy=proxy.url if proxy else None,
        happy_eyeballs_delay=NEXT_ADDRESS_AFTER,
        open_timeout=8,
        ping_interval=None,
        compression=None,
        max_size=max_frame,
        max_queue=None,  # each read is consumed before the next
        create_connection=Socket,
        user_agent_header=f"sar-monitor/{__version__}",
    )
    return cast(Socket, socket)


def describe(failure: BaseException) -> str:
    """Never a library's own text, which can quote a URL with a key in it."""
    if isinstance(failure, ConnectionClosed):
        close = failure.rcvd or failure.sent
        return f"closed: {close.code} {printable(close.reason[:100])}".strip() if close else "closed: 1006"
    if isinstance(failure, InvalidStatus | InvalidProxyStatus):
        return f"HTTP {failure.response.status_code}"
    if isinstance(failure, Silent | UnusableProxy | FailedThroughProxy):
        return str(failure)
    return type(failure).__name__
