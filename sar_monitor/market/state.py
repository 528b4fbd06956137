"""Books, open interest, accounts and the insurance fund, each with the steady time at which it was received."""

import math
import struct
from dataclasses import dataclass, field
from enum import StrEnum
from operator import attrgetter
from typing import Annotated, NamedTuple

import msgspec
import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import asdict, force_setattr
from numpy.typing import NDArray

from sar_monitor.market.orders import Conduct, OrderBook
from sar_monitor.market.positions import NO_POSITIONS, Position, PositionTable, Tier
from sar_monitor.market.stitched import Stitched
from sar_monitor.market.wallets import Wallets
from sar_monitor.risk.arrays import Floats, Indices

POSITIONS_EXPIRE_AFTER = 3_600.0
CAPS_EXPIRE_AFTER = 3_600.0
WALL_BAND = 0.05  # orders this near to mid can be a wall, though they are outside the band
BEYOND_BELIEF = 1.5  # times the depth around it: such an order is an untriggered stop, or is of another moment

# Far beyond any real price or size, and small enough that products and squares stay finite. NaN fails both bounds.
Positive = Annotated[float, Meta(ge=1e-15, le=1e18)]


class Layer(StrEnum):
    """A token's book at one aggregation, from fine to coarse."""

    RAW = "raw"
    FOUR = "4"
    THREE = "3"
    TWO = "2"

    @property
    def figures(self) -> int | None:
        """The significant figures to which the layer's prices are rounded."""
        return None if self is Layer.RAW else int(self)


class Level(Struct, gc=False):
    """One price level. The names are those on the wire, so that frames decode straight into it."""

    px: Positive
    sz: Positive
    n: Annotated[float, Meta(ge=1, le=1e9)]  # orders; a float, so that it packs to a fixed width


# MessagePack is the quickest way from structs to numpy. A level is always the same 36 bytes, and a side is a short
# header and then its levels. Holding 27,000 small objects instead costs more to free, and far more to read back.
pack = msgspec.msgpack.Encoder().encode
_LEVEL = np.dtype({"names": ["px", "sz", "n"], "formats": [">f8"] * 3, "offsets": [5, 17, 28], "itemsize": 36})
_SHORT_SIDE = 1 + 15 * _LEVEL.itemsize  # up to this length, the header is one byte rather than three


def unpack(sides: list[bytes], least_levels: int = 1) -> tuple[NDArray[np.void], Indices]:
    """A row of levels a side, padded with zeros, and how many each has. No bytes at all count as -1."""
    counts = (np.fromiter(map(len, sides), int, len(sides)) - 1) // _LEVEL.itemsize
    width = 3 + int(counts.max(initial=least_levels)) * _LEVEL.itemsize
    rows = [(side if len(side) > _SHORT_SIDE else b"\0\0" + side).ljust(width, b"\0") for side in sides]
    table = np.frombuffer(b"".join(rows), np.uint8).reshape(-1, width)
    return table[:, 3:].view(_LEVEL), counts


class Book(Struct, gc=False):
    """Up to 20 levels a side, best first, strictly ordered and not crossed. Each side is `pack(levels)`."""

    bids: bytes
    asks: bytes
    time: int  # the exchange's milliseconds, which order the layers of one token
    received: float  # less any lag, so that a late book is as old as it really is


class Context(Struct, gc=False):
    open_interest: float  # coins, longs plus shorts
    mark: float
    funding: float
    received: float


class Fund(Struct):
    usd: float
    received: float


class TakenOver(NamedTuple):
    """The positions of one of a backstop's accounts."""

    coins: dict[str, float]  # by token, negative for a short
    received: float


class Caps(NamedTuple):
    """On open interest, which counts longs plus shorts. Only HIP-3 dexes publish any."""

    usd: dict[str, float]  # by token
    received: float = -math.inf

    def of(self, token: str, now: float) -> float:
        return self.usd.get(token, math.nan) if now - self.received <= CAPS_EXPIRE_AFTER else math.nan


class Holding(Struct, frozen=True, gc=False):
    """One account's resting orders in one token, measured against the book at the time of its sample."""

    received: float
    bids: float  # its coins within the band
    asks: float
    bid_depth: float  # everyone's
    ask_depth: float
    orders: tuple[Floats, ...] = ()  # for each side, a row of distances from mid over a row of sizes
    wide_bids: float = 0.0  # its coins within `WALL_BAND`
    wide_asks: float = 0.0
    wide_bid_depth: float = 0.0  # everyone's
    wide_ask_depth: float = 0.0
    tolerance: float = math.inf  # a side's depth must change by more than this factor to outdate the sample
    doubt: float = 0.0  # the part of its coins that may be outside the band, because the price was moving
    packed: bytes = b""  # its figures again, for `figures_of`

    def __post_init__(self) -> None:
        force_setattr(self, "packed", _pack_figures(*_read_figures(self)))

    @property
    def shares(self) -> tuple[float, float]:
        """Of the bids, and of the asks."""
        bid_share = self.bids / self.bid_depth if self.bids else 0.0
        ask_share = self.asks / self.ask_depth if self.asks else 0.0
        return bid_share, ask_share

    def expired(self) -> "Holding":
        return Holding(**asdict(self) | {"received": -math.inf})

    def is_outdated(self, depth_then: float, depth_now: float) -> bool:
        """Whether one side's depth has changed too much since the sample."""
        return depth_now < depth_then / self.tolerance or depth_now / self.tolerance > depth_then


# Every evaluation reads thousands of holdings. Joining their bytes is several times quicker than reading their fields.
_FIGURES = [name for name in Holding.__struct_fields__ if name not in ("orders", "packed")]
_read_figures = attrgetter(*_FIGURES)
_pack_figures = struct.Struct(f"{len(_FIGURES)}d").pack


def figures_of(holdings: list[Holding]) -> dict[str, Floats]:
    """For each number in `Holding`, an array with an entry a holding."""
    table = np.frombuffer(b"".join([holding.packed for holding in holdings])).reshape(-1, len(_FIGURES))
    return dict(zip(_FIGURES, table.T.copy(), strict=True))


class Explained(NamedTuple):
    """The largest share of each side of a token's band that samples have lately explained."""

    bids: float = 0.0
    asks: float = 0.0
    time: float = -math.inf


@dataclass(slots=True)
class Token:
    name: str
    planned: tuple[Layer, ...] = tuple(Layer)  # the layers that the subscription plan gives it
    books: dict[Layer, Book] = field(default_factory=dict)
    context: Context | None = None
    holdings: dict[str, Holding] = field(default_factory=dict)  # by account; an expired one stays until it is replaced
    positions: dict[str, Position] = field(default_factory=dict)  # by account
    orders: OrderBook | None = None  # while a node supplies a consistent book
    conduct: Conduct = field(default_factory=Conduct)
    tick: float = 0.0  # the least step between two prices; 0 if unknown
    excused: tuple[Layer, ...] = ()  # planned and absent, but only newly planned, or the same as a coarser one
    in_bursts: bool = False  # its layers come together, unlike those of archives and of recordings of format 1
    pace: float | None = None  # its largest recent move from one push to the next, where that is followed
    explained: Explained = field(default_factory=Explained)
    max_leverage: float = math.nan  # of the smallest positions
    tiers: tuple[Tier, ...] = ()  # of maintenance margin, from the smallest position up
    has_backstop: bool = True  # a HIP-3 dex's backstop takes over only tokens that allow cross margin
    stitched: Stitched | None = field(default=None, compare=False, repr=False)  # only for `stitch_books`
    _tabled: PositionTable = NO_POSITIONS

    def position_table(self) -> PositionTable:
        self._tabled = self._tabled.updated(self.positions)
        return self._tabled


@dataclass(slots=True)
class Dex:
    name: str  # "main", or a HIP-3 name
    listed: bool = False  # until its token list has arrived, an absent token is unknown rather than delisted
    tokens: dict[str, Token] = field(default_factory=dict)  # listed, and wanted by the settings
    fund: Fund | None = None
    backstop: dict[str, Fund] = field(default_factory=dict)  # the capital of each account that has answered
    taken_over: dict[str, TakenOver] = field(default_factory=dict)  # and the positions of each
    backstop_accounts: int = 1  # how many there are
    contexts_at: float = -math.inf  # when open interest last came that fits its token list
    launched_at: float = math.nan  # when its first market appeared, if it was seen without one
    node_at: float = -math.inf  # when the node last showed that it is live and current
    positions_since: float = math.inf  # the first position sample since the last gap, and the latest
    positions_at: float = -math.inf
    owner_of: dict[str, str] = field(default_factory=dict)  # for accounts that the exchange says have one owner
    caps: Caps = field(default_factory=lambda: Caps({}))
    collateral: int | None = None  # the index of the spot token in which it is margined, if that is known
    wallets: Wallets = field(default_factory=dict)  # of portfolios. An account spans dexes, so all dexes share this

    @property
    def last_answer(self) -> float:
        """When an account's state last came. The backstop is polled even while no other account is due."""
        return max([self.positions_at, *(each.received for each in self.backstop.values())])


Market = dict[str, Dex]
