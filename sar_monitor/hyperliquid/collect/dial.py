"""Opening a WebSocket, and saying in safe words why one failed."""

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from sar_monitor import __version__

GATHER = 0.05


class Silent(Exception):
    """The socket is open, but what should come over it does not."""


# The last two come from a SOCKS proxy without its library, and from a host name that cannot be encoded.
FAILURES = (WebSocketException, OSError, Silent, EOFError, ImportError, UnicodeError)


class _Batching(ClientConnection):
    """Lets a burst gather in the kernel. Waking for each of its frames costs several times more than decoding them."""

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if len(data) < 2**16 and not self.transport.is_closing():
            self.transport.pause_reading()
            self.loop.call_later(GATHER, self._resume)

    def _resume(self) -> None:
        if not self.transport.is_closing():
            self.transport.resume_reading()


async def dial(url: str, *, max_frame: int) -> ClientConnection:
    return await connect(
        url,
        open_timeout=8,
        ping_interval=None,
        compression=None,
        max_size=max_frame,
        max_queue=None,  # each read is consumed before the next
        create_connection=_Batching,
        user_agent_header=f"sar-monitor/{__version__}",
    )


def describe(failure: BaseException) -> str:
    """Never the exception's own text, which can quote a URL with a key in it."""
    if isinstance(failure, ConnectionClosed):
        close = failure.rcvd or failure.sent
        return f"closed: {close.code} {close.reason[:100]}".strip() if close else "closed: 1006"
    if isinstance(failure, InvalidStatus):
        return f"HTTP {failure.response.status_code}"
    return str(failure) if isinstance(failure, Silent) else type(failure).__name__
