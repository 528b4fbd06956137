"""Turns the real series into the exchange's frames, and those into samples.

The series have totals and no books. So each book is assumed: six levels a side, in one layer, which is also quick.
"""

import csv
import gzip
import math
from collections import defaultdict, deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import msgspec

from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate, method_of, sample_of
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.hyperliquid.ingest import BOOKS, PLANNED
from sar_monitor.market import Layer
from tests.scenarios.recording import DAY, HOUR, WEEK, Step

DOWNTIME = 5 * HOUR  # a longer gap between two readings

BEND = 0.83  # up to 5% from the price, depth grows as distance to this power
BEYOND_5 = 0.08  # what lies further out, as a share of the depth within 5%
GROWS_WITH_SIZE = 0.73  # depth grows as usual open interest to this power
ORDERS_A_LEVEL = 30  # so many that their count says nothing of who owns the book

encode = msgspec.json.encode


class Depths(NamedTuple):
    """The USD of one side within 1%, 2% and 5% of the price."""

    one: float
    two: float
    five: float

    @classmethod
    def from_five(cls, five):
        return cls(five * (1 / 5) ** BEND, five * (2 / 5) ** BEND, five)

    def levels(self):
        """The distance and the USD of each."""
        outer = self.five - self.two
        return (
            (0.002, self.one / 2),
            (0.007, self.one / 2),
            (0.015, self.two - self.one),
            (0.028, outer / 2),
            (0.042, outer / 2),
            (0.075, BEYOND_5 * self.five),
        )


class Reading(NamedTuple):
    coin: str
    price: float
    coins: float  # open interest
    bids: Depths
    asks: Depths


def xyz_depth(folder):
    """Readings by time. The series sums the two sides, so each gets half."""
    for time, rows in _by_time(folder / "xyz-depth-2026-07.csv.gz"):
        readings = []
        for coin, price, usd, within_1, within_2 in rows:
            side = Depths(within_1 / 2, within_2 / 2, within_2 / 2 * (5 / 2) ** BEND)
            readings.append(Reading(coin, price, usd / price, side, side))
        yield time, readings


def open_interest(folder, since=0.0, until=math.inf):
    """Readings by time. Depth is assumed: each token's surveyed depth, scaled by its usual open interest."""
    surveyed = _survey(folder)
    typical = [median(side) for side in zip(*surveyed.values(), strict=True)]
    pasts, depths, due = defaultdict(deque), {}, {}
    for time, rows in _by_time(folder / "open-interest-2025.csv.gz"):
        if not since <= time <= until:
            continue
        for coin, coins, price, _ in rows:
            past = pasts[coin]
            past.append((time, coins * price))
            if time >= due.get(coin, time):
                while past[0][0] < time - WEEK:
                    past.popleft()
                size = median(usd for _, usd in past) ** GROWS_WITH_SIZE
                depths[coin] = [Depths.from_five(size * side) for side in surveyed.get(coin, typical)]
                due[coin] = time + min(DAY, (time - past[0][0]) / 7)  # a young median moves sooner
        yield time, [Reading(coin, price, coins, *depths[coin]) for coin, coins, price, _ in rows]


def _survey(folder):
    """Each token's bids and asks within 5%, for a usual open interest of $1."""
    with (folder / "depth-2025-09-13.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    return {coin: [float(usd) / float(size) ** GROWS_WITH_SIZE for usd in sides] for coin, size, *sides in rows}


def _by_time(path):
    rows = defaultdict(list)
    with gzip.open(path, "rt") as file:
        next(file)
        for coin, time, *figures in csv.reader(file):
            rows[float(time)].append((coin, *map(float, figures)))
    return sorted(rows.items())


def record(dex, readings_by_time, usual_gap):
    """One step for each time."""
    settings = Settings.model_validate({"exchange": {"dexes": [dex]}})
    steps = []
    for time, readings in readings_by_time:
        gap = time - steps[-1].time if steps else math.inf
        if gap > DOWNTIME:
            ingest = Ingest(settings.exchange)
        _push(ingest, dex, readings, time)
        sample = sample_of(evaluate(ingest.market, settings, time).dexes[dex], time, method_of(settings))
        steps.append(Step(usual_gap if gap > DOWNTIME else gap, [sample], restarted=gap > DOWNTIME))
    return steps


def watched(steps):
    """The seconds for which the daemon was up."""
    return sum(later.time - earlier.time for earlier, later in pairwise(steps) if not later.restarted)


def _push(ingest, dex, readings, now):
    universe = [{"name": each.coin} for each in readings]
    contexts = [{"openInterest": repr(each.coins), "markPx": repr(each.price), "funding": "0.0"} for each in readings]
    request, reply = wire.on_dex(dex, type="metaAndAssetCtxs"), encode([{"universe": universe}, contexts])
    ingest.take(request, reply, now)
    if ingest.listings[dex].doubted:  # the daemon asks again within seconds
        ingest.take(request, reply, now)
    ingest.take(PLANNED, encode({each.coin: [Layer.FOUR] for each in readings}), now)
    for each in readings:
        ingest.receive(BOOKS, _book_frame(each, now), now)
    ingest.settle()


def _book_frame(reading, now):
    levels = f"[{_levels(reading.price, reading.bids, -1)}],[{_levels(reading.price, reading.asks, 1)}]"
    data = f'{{"coin":"{reading.coin}","time":{int(now * 1000)},"levels":[{levels}]}}'
    return f'{{"channel":"l2Book","data":{data}}}'.encode()


def _levels(price, depths, outward):
    return ",".join(
        [
            f'{{"px":"{price * (1 + outward * away):.4g}","sz":"{usd / price:.5g}","n":{ORDERS_A_LEVEL}}}'
            for away, usd in depths.levels()
            if usd > 0
        ]
    )
