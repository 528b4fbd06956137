"""What the exchange sends, as types. Numbers arrive as strings, and keys that we do not use are ignored."""

import re
from typing import Annotated, Any, Literal, TypeVar

from msgspec import UNSET, DecodeError, Meta, Raw, Struct, UnsetType, ValidationError, field
from msgspec.json import Decoder

from sar_monitor.market import Level
from sar_monitor.market.state import Positive

T = TypeVar("T")

MAIN = "main"  # our name for the dex that the exchange calls ""
HLP = "0xdfc24b077bc1425ad1dea75bcb6f8158e10df303"
USDC = 0  # its index among spot tokens
GREETING = b"Websocket connection established."
PONG = re.compile(rb'\{\s*"channel"\s*:\s*"pong"')

Amount = Annotated[float, Meta(ge=0, le=1e18)]
Signed = Annotated[float, Meta(ge=-1e18, le=1e18)]
Millis = Annotated[int, Meta(ge=0, le=2**53)]
Coin = Annotated[str, Meta(min_length=1, max_length=100)]
Address = Annotated[str, Meta(min_length=3, max_length=42)]
BookSide = Annotated[list[Level], Meta(max_length=100)]


class Dropped(Exception):
    """A frame or reply that must not be used."""

    REASONS = (
        "not_json",
        "unknown_channel",
        "invalid",  # the wrong shape, or a number that is NaN, negative or a zero price
        "unordered",
        "crossed",
        "older",
        "late",  # its lag has grown by `stale_after`
        "implausible",  # well formed, but to be confirmed first
        "frozen",
        "misaligned",
        "inconsistent",  # an order-level book that a lost message has spoiled
        "error",  # the exchange's own error frame
    )

    def __init__(self, reason: str, detail: str = "") -> None:
        self.reason, self.detail = reason, detail[:200]


class L2Book(Struct, gc=False):
    coin: str
    time: Millis
    levels: tuple[BookSide, BookSide]
    spread: str | float | None = None


class AssetContext(Struct, rename="camel"):
    open_interest: Amount
    mark_px: Positive
    funding: Signed


class Asset(Struct, rename="camel"):
    name: Coin
    is_delisted: bool = False
    max_leverage: float | None = None
    margin_table_id: int | None = None
    sz_decimals: Annotated[int, Meta(ge=0, le=18)] | None = None
    only_isolated: bool | None = None
    margin_mode: str | None = None

    @property
    def allows_cross(self) -> bool:
        return not self.only_isolated and self.margin_mode not in ("noCross", "strictIsolated")

    @property
    def tick(self) -> float:
        """The least step between two prices, which have at most 6 - `szDecimals` decimals. 0 if unknown."""
        return 0.0 if self.sz_decimals is None else min(1.0, 10.0 ** (self.sz_decimals - 6))


class MarginTier(Struct, rename="camel"):
    lower_bound: Amount
    max_leverage: Positive


class MarginTable(Struct, rename="camel"):
    margin_tiers: list[MarginTier]


class Universe(Struct, rename="camel"):
    universe: Annotated[list[Asset], Meta(max_length=10_000)]
    margin_tables: Raw = Raw(b"[]")  # read apart, so that a change in their shape costs only the tiers
    collateral_token: int | None = None  # its index in spot


class AllContexts(Struct):
    ctxs: list[tuple[str, list[Raw]]]  # decoded one by one, so that a bad context costs only itself


class Period(Struct, rename="camel"):
    account_value_history: list[tuple[Millis, Amount]]


class Children(Struct, rename="camel"):
    child_addresses: list[Address] = field(default_factory=list)


class Relationship(Struct):
    data: Children = field(default_factory=Children)


class Vault(Struct):
    portfolio: list[tuple[str, Period]]
    relationship: Relationship | None = None


class VaultFamily(Struct):
    relationship: Relationship | None = None


class SubAccount(Struct, rename="camel"):
    sub_account_user: Address


class Trade(Struct, gc=False):
    coin: str
    side: Literal["B", "A"]  # the taker's
    sz: Amount
    time: Millis
    tid: int
    users: tuple[Address, Address]  # the buyer, then the seller

    @property
    def maker(self) -> str:
        return self.users[self.side == "B"]


class OpenOrder(Struct, rename="camel", gc=False):
    coin: str
    side: Literal["B", "A"]
    limit_px: Amount
    sz: Amount
    reduce_only: bool = False
    oid: int | None = None


class Margin(Struct, rename="camel"):
    account_value: Signed
    total_ntl_pos: Amount


class MarginMode(Struct):
    type: str


class OpenPosition(Struct, rename="camel"):
    coin: str
    szi: Signed
    position_value: Amount
    margin_used: Signed
    leverage: MarginMode
    max_leverage: Positive | None = None  # of the table that it was opened on; absent from the replies of 2023
    liquidation_px: Annotated[float, Meta(ge=0, le=1e30)] | UnsetType | None = UNSET  # null if no price would do it

    @property
    def is_isolated(self) -> bool:
        return self.leverage.type == "isolated"


class AssetPosition(Struct):
    position: OpenPosition


class AccountState(Struct, rename="camel"):
    cross_margin_summary: Margin
    asset_positions: list[AssetPosition]
    margin_summary: Margin | None = None  # with the isolated positions
    cross_maintenance_margin_used: Amount | None = None  # absent from the replies of 2023
    time: Millis | None = None  # of the state that it shows


class Balance(Struct):
    coin: str
    total: Signed
    token: int | None = None

    def is_of(self, token: int | None) -> bool:
        if self.token is None:
            return token == USDC and self.coin == "USDC"
        return self.token == token


class SpotState(Struct):
    balances: list[Balance]


class ExchangeStatus(Struct, rename="camel"):
    special_statuses: Any = None  # undocumented, and null while all is well


class PerpDex(Struct):
    name: str
    caps: Raw = field(default=Raw(b"[]"), name="assetToStreamingOiCap")  # read apart, like the margin tables


class Frame(Struct, tag_field="channel", gc=False):
    pass


class BookFrame(Frame, tag="l2Book"):
    data: L2Book


class ContextsFrame(Frame, tag="allDexsAssetCtxs"):
    data: AllContexts


class TradesFrame(Frame, tag="trades"):
    data: list[Trade]


class ErrorFrame(Frame, tag="error"):
    data: str


class Ack(Frame, tag="subscriptionResponse"):
    pass


class Pong(Frame, tag="pong"):
    pass


def decoder(kind: Any) -> Decoder[Any]:
    return Decoder(kind, strict=False)


PublicFrame = BookFrame | ContextsFrame | TradesFrame | ErrorFrame | Ack | Pong

FRAME: Decoder[PublicFrame] = decoder(PublicFrame)
ORDERS: Decoder[list[OpenOrder]] = decoder(list[OpenOrder])
ACCOUNT: Decoder[AccountState] = decoder(AccountState)
SPOT: Decoder[SpotState] = decoder(SpotState)
MARGIN_TABLES: Decoder[list[tuple[int, MarginTable]]] = decoder(list[tuple[int, MarginTable]])
CONTEXT: Decoder[AssetContext] = decoder(AssetContext)
LISTING: Decoder[tuple[Universe, list[Raw]]] = decoder(tuple[Universe, list[Raw]])
STATUS: Decoder[ExchangeStatus] = decoder(ExchangeStatus)
VAULT: Decoder[Vault] = decoder(Vault)
CAPS: Decoder[list[tuple[str, Amount]] | None] = decoder(list[tuple[str, Amount]] | None)
VAULT_FAMILY: Decoder[VaultFamily | None] = decoder(VaultFamily | None)
SUB_ACCOUNTS: Decoder[list[SubAccount] | None] = decoder(list[SubAccount] | None)
DEXES: Decoder[list[PerpDex | None]] = decoder(Annotated[list[PerpDex | None], Meta(min_length=1)])


def decode(using: Decoder[T], data: bytes | bytearray | Raw) -> T:
    try:
        return using.decode(data)
    except ValidationError as error:
        raise Dropped("unknown_channel" if str(error).endswith("`$.channel`") else "invalid", str(error)) from None
    except (DecodeError, RecursionError, UnicodeError) as error:
        raise Dropped("not_json", type(error).__name__) from None


def check_book(bids: list[Level], asks: list[Level]) -> None:
    """From the worst bid to the worst ask, prices must rise."""
    last = 0.0
    for level in reversed(bids):
        if level.px <= last:
            raise Dropped("unordered")
        last = level.px
    for level in asks:
        if level.px <= last:
            raise Dropped("crossed" if level is asks[0] else "unordered")
        last = level.px


def on_dex(dex: str, **request: str) -> dict[str, str]:
    return request if dex == MAIN else request | {"dex": dex}


def is_perpetual(coin: str) -> bool:
    """Spot pairs are named like `@107` or `PURR/USDC`, and outcomes like `#1`."""
    return not coin.startswith(("@", "#")) and "/" not in coin


def dex_of(coin: str) -> str:
    return coin.partition(":")[0] if ":" in coin else MAIN


def book_subscription(coin: str, figures: int | None) -> dict[str, Any]:
    return {"type": "l2Book", "coin": coin} | ({} if figures is None else {"nSigFigs": figures})
