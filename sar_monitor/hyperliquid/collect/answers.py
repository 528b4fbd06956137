"""Finding the subscriptions that the address had no room for. No I/O.

A refusal does not say which request it answers. So once one has come, whatever is unacknowledged counts as refused.
"""

from contextlib import suppress
from typing import NamedTuple

import msgspec

from sar_monitor.hyperliquid import wire
from sar_monitor.market import Layer

FORGOTTEN_AFTER = 10.0  # a request that is unanswered for so long was lost, and not refused

_LAYERS = {layer.figures: layer for layer in Layer}
_NO_ROOM = ("Cannot subscribe to more", "1000 channels")


class Subscription(NamedTuple):
    type: str
    coin: str = ""
    layer: Layer | None = None

    def message(self) -> dict[str, object]:
        if self.layer:
            return wire.book_subscription(self.coin, self.layer.figures)
        return {"type": self.type, "coin": self.coin} if self.coin else {"type": self.type}


class _Echo(msgspec.Struct):
    type: str
    coin: str = ""
    figures: int | None = msgspec.field(default=None, name="nSigFigs")


class _Request(msgspec.Struct):
    method: str
    subscription: _Echo


class _Answer(msgspec.Struct):
    data: _Request | str  # an acknowledgement, or an error


class Answers:
    def __init__(self) -> None:
        self._awaited: dict[Subscription, float] = {}  # and when each was asked for
        self._refusals = 0

    def asked(self, subscription: Subscription, now: float) -> None:
        self._awaited[subscription] = now

    def heard(self, frames: list[bytes]) -> None:
        for frame in frames:
            if not self._awaited:
                return
            if b'"subscriptionResponse"' in frame[:40] or b'"error"' in frame[:40]:
                with suppress(ValueError, msgspec.MsgspecError, RecursionError):  # `Ingest` counts what is malformed
                    self._read(msgspec.json.decode(frame, type=_Answer).data)

    def are_all_in(self) -> bool:
        return len(self._awaited) <= self._refusals

    def take_refused(self, now: float) -> set[Subscription]:
        """Those that were refused since the last call."""
        recent = {each: time for each, time in self._awaited.items() if now - time < FORGOTTEN_AFTER}
        refused = set(recent) if self._refusals else set()
        self._awaited, self._refusals = {} if refused else recent, 0
        return refused

    def _read(self, answer: _Request | str) -> None:
        if isinstance(answer, _Request):
            if answer.method == "subscribe":
                self._granted(answer.subscription)
        elif answer.startswith("Already subscribed"):
            self._granted(msgspec.json.decode(answer.partition(":")[2], type=_Echo))
        elif any(words in answer for words in _NO_ROOM):
            self._refusals += 1

    def _granted(self, echo: _Echo) -> None:
        layer = _LAYERS.get(echo.figures) if echo.type == "l2Book" else None
        self._awaited.pop(Subscription(echo.type, echo.coin, layer), None)
