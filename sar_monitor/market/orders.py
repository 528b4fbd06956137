"""A token's book as a node shows it: every order, with its owner."""

from array import array
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from sar_monitor.risk.arrays import Floats

CONDUCT_MEMORY = 300.0  # seconds over which cancellations fade
MIN_CONDUCT = 20.0  # fewer orders than this say nothing about anyone's habits
MIDS_KEPT = 600


class OrderBook:
    """Orders live in slots of flat arrays, so that a change is a few stores and numpy can read the whole at once.

    A bid's price is negative, which makes one sort put both sides best first. A free slot's price is 0.
    """

    def __init__(self) -> None:
        self.slots: dict[int, int] = {}  # by order id
        self.prices, self.sizes = array("d"), array("d")
        self.owners: list[str] = []
        self.owner_keys = array("q")
        self._free: list[int] = []

    def add(self, oid: int, signed_price: float, size: float, owner: str) -> None:
        if self._free:
            slot = self.slots[oid] = self._free.pop()
            self.prices[slot], self.sizes[slot] = signed_price, size
            self.owners[slot], self.owner_keys[slot] = owner, hash(owner)
        else:
            self.slots[oid] = len(self.prices)
            self.prices.append(signed_price)
            self.sizes.append(size)
            self.owners.append(owner)
            self.owner_keys.append(hash(owner))

    def remove(self, oid: int) -> None:
        slot = self.slots.pop(oid)
        self.prices[slot] = 0.0
        self._free.append(slot)

    def touch(self) -> tuple[float, float]:
        """The best bid and ask. NaN for an empty side."""
        prices: Floats = np.frombuffer(self.prices)
        bid = float(-prices.min(initial=0))
        ask = float(np.where(prices > 0, prices, np.inf).min(initial=np.inf))
        return (bid if bid > 0 else np.nan), (ask if ask < np.inf else np.nan)


@dataclass(slots=True)
class Conduct:
    """How a token's orders end, with recent ones counting most."""

    removed: float = 0.0
    cancelled: float = 0.0
    traced: float = 0.0  # cancelled, and placed recently enough for us to know the mid of that moment
    retreated: float = 0.0  # of those, cancelled after the mid had come at least halfway to them
    times: list[int] = field(default_factory=list)  # the exchange's milliseconds
    mids: list[float] = field(default_factory=list)

    def tick(self, time: int, mid: float, elapsed: float) -> None:
        """Let the counts fade, and note where the mid is."""
        fade = 0.5 ** (elapsed / CONDUCT_MEMORY)
        self.removed, self.cancelled = self.removed * fade, self.cancelled * fade
        self.traced, self.retreated = self.traced * fade, self.retreated * fade
        if mid > 0 and (not self.mids or mid != self.mids[-1]):
            self.times.append(time)
            self.mids.append(mid)
            del self.times[:-MIDS_KEPT], self.mids[:-MIDS_KEPT]

    def cancel(self, price: float, placed: int) -> None:
        """Count the cancellation of an order that was placed at that time of the exchange's."""
        self.cancelled += 1
        mids_before = bisect_right(self.times, placed)
        if not mids_before:
            return
        distance_then, distance_now = abs(price - self.mids[mids_before - 1]), abs(price - self.mids[-1])
        self.traced += 1
        if 2 * distance_now < distance_then:
            self.retreated += 1

    @property
    def cancel_rate(self) -> float:
        return min(1.0, self.cancelled / self.removed) if self.removed >= MIN_CONDUCT else np.nan

    @property
    def retreat_rate(self) -> float:
        return self.retreated / self.traced if self.traced >= MIN_CONDUCT else np.nan
