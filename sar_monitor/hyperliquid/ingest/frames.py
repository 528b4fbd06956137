"""Decoding a frame of the public feed."""

import re

from sar_monitor.hyperliquid import wire

_LAST_BID_AT_ZERO = re.compile(rb',\s*\{"px":\s*"0(?:\.0)?",[^{}]{0,100}\}(?=\],\s*\[)')


def decode_frame(data: bytes) -> wire.PublicFrame:
    """Raises `Dropped` if it cannot be used.

    If buckets keep one width, then at a price of $12 a bid of 50 cents rounds down to 0. That bucket is left out.
    """
    try:
        return wire.decode(wire.FRAME, data)
    except wire.Dropped:
        rest, found = _LAST_BID_AT_ZERO.subn(b"", data, count=1)
        if not found:
            raise
    return wire.decode(wire.FRAME, rest)
