"""The accounts that take over a position when the book cannot: what really stands before auto-deleveraging."""

from collections.abc import Sequence

from sar_monitor.hyperliquid import wire

# HLP's four liquidator vaults. Its other children make markets, and take over nothing.
LIQUIDATORS = (
    "0x2e3d94f0562703b25c83308a05046ddaf9a8dd14",
    "0xb0a55f13d22f66e6d495ac98113841b2326e9540",
    "0x5e177e5e39c0f4e421f5865a6d8beed8d921cb70",
    "0x2ed5c4484ea3ff8b57d5f2fb152a40d9f2b68308",
)
_HIP3_BASE = 0x4 << 156  # a HIP-3 dex's backstop is this address plus the dex's place in `perpDexs`
_HIP3_PREFIX = f"0x{_HIP3_BASE:040x}"[:-4]


def requests(dex: str, dex_names: Sequence[str]) -> list[dict[str, str]]:
    """What to ask for one dex's backstop. `dex_names` is in the order of `perpDexs`."""
    if dex == wire.MAIN:
        accounts = list(LIQUIDATORS)
    else:
        accounts = [f"0x{_HIP3_BASE + dex_names.index(dex):040x}"] if dex in dex_names else []
    return [wire.on_dex(dex, type="clearinghouseState", user=account) for account in accounts]


def is_backstop(dex: str, account: str) -> bool:
    return account in LIQUIDATORS if dex == wire.MAIN else account.startswith(_HIP3_PREFIX)


def accounts_of(dex: str) -> int:
    return len(LIQUIDATORS) if dex == wire.MAIN else 1
