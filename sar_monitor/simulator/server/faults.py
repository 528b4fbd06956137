"""The faults that the simulated exchange can be told to have."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal


@dataclass
class Faults:
    down: bool = False  # every request and handshake gets 503

    # Requests
    rest_status: int | None = None  # 200 and 429 come with `null`, and others with HTML
    rest_hangs: bool = False
    failing_dexes: set[str] = field(default_factory=set)
    failing_requests: set[str] = field(default_factory=set)  # by type
    late_accounts: bool = False  # every second reply about an account is its first one again
    no_vault: bool = False
    special_statuses: list[str] | None = None  # what `exchangeStatus` says

    # The leaderboard
    leaderboard_status: int | None = None
    leaderboard_takes: float = 0.0  # seconds, over which it trickles out
    leaderboard_padding: int = 0  # about so many bytes of empty accounts come first
    leaderboard_body: bytes | None = None  # sent in its place

    # Connections
    ws_status: int | None = None
    accept_then_close: bool = False
    socket_speed: float = 1.0  # of sockets opened from now on, as a share of real speed
    other_connections: int = 0  # held by other programs on our address

    # Subscriptions
    other_subscriptions: int = 0  # held by other programs on our address
    lose_acks: int = 0  # this many subscriptions work, but are not acknowledged
    lose_subscriptions: int = 0  # this many are ignored
    refused_subscriptions: set[str] = field(default_factory=set)  # by type
    fatal_coins: set[str] = field(default_factory=set)  # listed, but subscribing drops the connection
    one_view: Literal["refuses", "ignores", "replaces"] | None = None  # what a coin's second view on a socket meets
    linger: float = 0.0  # seconds for which the subscriptions of a socket that just vanished still count
    linger_after_close: bool = False  # and those of one that was closed properly too

    # Frames
    silent_layers: set[int | None] = field(default_factory=set)  # by significant figures
    silent_contexts: bool = False
    stalled_tokens: set[str] = field(default_factory=set)
    burst_pause: float = 0.0  # seconds for which each burst of books stops half way
    layers_apart: bool = False  # the layers of a coin get different times
    no_spread: bool = False
    rounds_inward: bool = False
    one_width: bool = False  # buckets keep the width that they have at the mid, past a power of ten
    tamper: Callable[[str], str] | None = None  # rewrites the text of every frame
