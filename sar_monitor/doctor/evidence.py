"""What a probe saw. Text from the exchange is kept as it came, and made printable in a `Finding`."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Ingest, wire

# The longest that each socket is listened to, in seconds.
BOOKS_WITHIN = 25.0
CONTEXTS_WITHIN = 35.0  # two pushes
TRADES_WITHIN = 8.0  # a subscription is answered with old trades at once
NODE_WITHIN = 8.0


class Answer(NamedTuple):
    """How one request went."""

    body: bytes
    problem: str  # empty if the daemon could use all of the reply


class Arrival(NamedTuple):
    frame: wire.PublicFrame
    now: float  # steady time
    wall: float  # system time


@dataclass
class Heard:
    """What one socket brought."""

    arrivals: list[Arrival] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # error frames, unusable frames, and why it closed
    hung_up: bool = False  # it closed without a word, as it does for a coin that the exchange does not know

    def trades(self) -> list[wire.Trade]:
        frames = [arrival.frame for arrival in self.arrivals]
        return [trade for frame in frames if isinstance(frame, wire.TradesFrame) for trade in frame.data]

    def contexts(self) -> list[wire.AllContexts]:
        return [arrival.frame.data for arrival in self.arrivals if isinstance(arrival.frame, wire.ContextsFrame)]


class LeaderboardVisit(NamedTuple):
    accounts: int  # those with equity, up to as many as the daemon keeps
    problem: str


class NodeVisit(NamedTuple):
    live_books: int
    problems: list[str]


@dataclass
class Evidence:
    """An input that these settings do not use, or that there was no token to ask about, stays None or empty."""

    settings: ExchangeSettings
    ingest: Ingest
    proxies: dict[str, str] = field(default_factory=dict)  # by what goes through each
    proxy_problems: list[str] = field(default_factory=list)

    dex_names: Answer | None = None
    token_lists: dict[str, Answer] = field(default_factory=dict)  # by dex
    status: Answer | None = None
    vault: Answer | None = None
    backstops: dict[str, list[Answer]] = field(default_factory=dict)  # by dex; empty if its address is unknown
    open_orders: dict[str, Answer] = field(default_factory=dict)  # by dex
    positions: dict[str, Answer] = field(default_factory=dict)  # by dex
    spot: Answer | None = None
    leaderboard: LeaderboardVisit | None = None

    coins: list[str] = field(default_factory=list)  # whose books were listened to
    fatal_coins: list[str] = field(default_factory=list)  # subscribing to one drops the connection
    books: Heard | None = None
    books_ended: float = 0.0
    impact_prices: Answer | None = None  # the main dex's contexts, just after the last push
    contexts: Heard | None = None
    trades: Heard | None = None
    node: NodeVisit | None = None
