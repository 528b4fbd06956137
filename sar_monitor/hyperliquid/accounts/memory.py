"""The large accounts, kept from one run to the next. They only say whom to poll first."""

from collections.abc import Mapping
from contextlib import suppress

import msgspec

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts.traders import Traders

_SIZES = wire.decoder(dict[str, dict[wire.Address, wire.Amount]])


def remember(traders: Mapping[str, Traders]) -> bytes:
    return msgspec.json.encode({dex: each.remember() for dex, each in traders.items()})


def recall(saved: bytes, traders: Mapping[str, Traders]) -> None:
    with suppress(wire.Dropped):  # they will be found again
        for dex, sizes in wire.decode(_SIZES, saved).items():
            if dex in traders:
                traders[dex].seed(sizes)
