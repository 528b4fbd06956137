"""What a node's order book server sends. Its keys mix three styles of capitals."""

from typing import Literal

from msgspec import Struct, field
from msgspec.json import Decoder

from sar_monitor.hyperliquid.wire import Ack, Amount, ErrorFrame, Frame, Millis, Pong, decoder
from sar_monitor.market.state import Positive


class RestingOrder(Struct, rename="camel", gc=False):
    user: str
    oid: int
    limit_px: Positive
    sz: Amount


class Snapshot(Struct):
    coin: str
    height: int
    levels: tuple[list[RestingOrder], list[RestingOrder]]
    time: Millis = 0  # one provider leaves it out


class StatusOrder(Struct, rename="camel", gc=False):
    coin: str
    side: Literal["B", "A"]
    oid: int
    limit_px: Amount = 0.0
    timestamp: Millis = 0
    is_trigger: bool = False


class Status(Struct, gc=False):
    status: str
    order: StatusOrder


class New(Struct, gc=False):
    sz: Amount


class Resize(Struct, rename="camel", gc=False):
    orig_sz: Amount
    new_sz: Amount


class Change(Struct, gc=False):
    new: New | None = None
    update: Resize | None = None


class Diff(Struct, gc=False):
    user: str
    oid: int
    px: Positive  # a triggered order's status can have another price, and this is the one in the book
    coin: str
    raw_book_diff: Change | str

    @property
    def size(self) -> float:
        """What the order has after this diff."""
        change = self.raw_book_diff
        if isinstance(change, str):
            return 0.0
        if change.new:
            return change.new.sz
        return change.update.new_sz if change.update else 0.0


class Updates(Struct):
    time: Millis
    height: int
    order_statuses: list[Status] = field(default_factory=list)
    book_diffs: list[Diff] = field(default_factory=list)


class L4(Struct, rename="pascal"):
    snapshot: Snapshot | None = None
    updates: Updates | None = None


class L4Frame(Frame, tag="l4Book"):
    data: L4


class Pulse(Struct):
    time: Millis


class PulseFrame(Frame, tag="l2Book"):
    data: Pulse


FRAME: Decoder[L4Frame | PulseFrame | ErrorFrame | Ack | Pong] = decoder(L4Frame | PulseFrame | ErrorFrame | Ack | Pong)
