"""Per-token columns as a compact blob.

Each figure is a 32-bit float rounded to its top three bytes, which keeps 4 to 5 significant digits.
Like bytes of all the figures are stored together and then deflated, so the exponents take almost no room.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from sar_monitor.risk.arrays import Floats


def pack(columns: Sequence[Floats]) -> bytes:
    bits = np.concatenate(columns).astype("<f4").view("<u4")
    rounded = (bits + 0x80).astype("<u4")  # half of the lowest byte, which is dropped next
    planes = rounded.view(np.uint8).reshape(-1, 4).T[1:]
    return zlib.compress(planes.tobytes())


def unpack(blob: bytes, count: int) -> Floats:
    """A row for each of the `count` columns."""
    planes = np.frombuffer(zlib.decompress(blob), np.uint8).reshape(3, -1)
    words = np.zeros((planes.shape[1], 4), np.uint8)
    words[:, 1:] = planes.T
    return words.view("<f4").reshape(count, planes.shape[1] // count).astype(np.float64)
