"""The accounts that take over a position which the book could not close in time."""

from collections.abc import Iterable

# HLP's liquidator vaults. Their total is measured, and its split is assumed.
LARGEST_LIQUIDATOR = "0xb0a55f13d22f66e6d495ac98113841b2326e9540"
LIQUIDATORS = {
    "0x2e3d94f0562703b25c83308a05046ddaf9a8dd14": 1e6,
    LARGEST_LIQUIDATOR: 30e6,
    "0x5e177e5e39c0f4e421f5865a6d8beed8d921cb70": 1e6,
    "0x2ed5c4484ea3ff8b57d5f2fb152a40d9f2b68308": 1e6,
}
XYZ_USD, OTHER_DEX_USD = 104e3, 500.0
FIRST_ADDRESS = 4 << 156  # a HIP-3 dex adds its place among the dexes


def backstops(dexes: Iterable[str]) -> dict[str, dict[str, float]]:
    """For each dex, in the exchange's order, the USD in each of its backstop accounts."""
    found = {"main": dict(LIQUIDATORS)}
    for place, dex in enumerate(dexes):
        if dex != "main":
            found[dex] = {f"0x{FIRST_ADDRESS + place:040x}": XYZ_USD if dex == "xyz" else OTHER_DEX_USD}
    return found
