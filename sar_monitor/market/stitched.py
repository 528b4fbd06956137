"""What stitching makes of many tokens' layers. `books.py` does the work."""

from dataclasses import dataclass

from msgspec import Struct

from sar_monitor import risk
from sar_monitor.risk.arrays import Bools, Floats, Side


@dataclass(frozen=True)
class Books:
    """Arrays have an entry a token. Readers share them, so none may be changed."""

    ladders: dict[Side, risk.Ladder]
    mid: Floats  # NaN without a two-sided layer
    mid_error: Floats
    drift: Floats  # how far the price may have moved between the layers in use; 0 if they are of one instant
    coarsest: Bools  # the two-figure layer is in use, and it reaches about as far as the horizon
    fine: Bools  # the layers that resolve the band are there
    missing: Bools  # a planned layer is not fresh
    contradicted: Bools  # a fresh layer was left out


class Stitched(Struct, gc=False):
    """Where a token was last stitched, and from what."""

    source: object  # it is only compared
    in_bursts: bool
    books: Books
    row: int
