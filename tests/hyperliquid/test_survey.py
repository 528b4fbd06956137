"""Bursts measured together, against a plain reading of each by itself. The books are simulated."""

import json
import math
import random
from decimal import Decimal
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import pytest

from sar_monitor.hyperliquid.ingest.survey import Arrival, survey
from sar_monitor.market import Book, Layer, Level, pack
from sar_monitor.simulator.market.book import Order, OrderBook


class Sent(NamedTuple):
    """Each side is a list of (price, size), as decimals."""

    bids: list
    asks: list

    def arrival(self):
        bids, asks = (pack([Level(float(px), float(sz), 1.0) for px, sz in side]) for side in self)
        return Arrival(Book(bids, asks, 0, 0.0), marked=False)


def random_book(rng, mid):
    book, reach = OrderBook(0), rng.choice([0.003, 0.05, 0.3])
    for sign, side in ((-1, "bid"), (1, "ask")):
        aways = [0.0002 + reach * rng.random() ** 2 for _ in range(rng.choice([0, 3, 20, 90, 90, 90]))]
        prices = [book.legal(mid * (1 + sign * away), side) for away in aways]
        book.change(add=[Order(sign * (n + 1), "maker", side, px, rng.randint(1, 99)) for n, px in enumerate(prices)])
    return book


def random_burst(rng, mid, one_width):
    """Some layers in any order. Now and then a level has the wrong size."""
    book, burst = random_book(rng, mid), []
    for layer in rng.sample(list(Layer), rng.choice([1, 2, 3, 4, 4, 4])):
        levels = json.loads(f"{{{book.layer(layer.figures, one_width=one_width)}}}")["levels"]
        sides = [[(Decimal(each["px"]), Decimal(each["sz"])) for each in side] for side in levels]
        if (side := rng.choice(sides)) and rng.random() < 0.2:
            place = rng.randrange(len(side))
            side[place] = (side[place][0], side[place][1] * Decimal(rng.choice(["0.137", "7.31"])))
        burst.append(Sent(*sides))
    return burst


@cache
def moving_bursts(one_width):
    """The price wanders to and fro across each of some powers of ten."""
    rng, bursts = random.Random(0), []
    for power in (0.01, 1.0, 10.0, 1_000.0):
        away = 0.0
        for _ in range(60):
            away = 0.7 * away + rng.gauss(0, rng.choice([0.001, 0.05]))
            bursts.append(random_burst(rng, power * math.exp(away), one_width))
    return bursts


def plain_figures(sent, *, one_width):
    prices = [px for px, _ in sent.bids + sent.asks]
    boundary = Decimal(10) ** (prices[0].adjusted() + 1) if prices else 0
    figures = [len(px.normalize().as_tuple().digits) - (one_width and px > boundary) for px in prices]
    return min(5, max([2, *figures]))


def plain_layers(burst):
    """Buckets are taken to keep one width, unless that makes a frame into a layer that another already is."""
    own = [plain_figures(sent, one_width=False) for sent in burst]
    kept = [plain_figures(sent, one_width=True) for sent in burst]
    taken = {one for one, other in zip(own, kept, strict=True) if one == other}
    return own if any(other in taken for one, other in zip(own, kept, strict=True) if one != other) else kept


def plain_side_agrees(fine, coarse, sign, width):
    if not fine or not coarse:
        return not fine and not coarse
    if abs(float(fine[0][0]) - float(coarse[0][0])) > width:
        return False
    whole = [(px, sz) for px, sz in coarse if len(fine) < 20 or sign * px <= sign * fine[-1][0]]
    within = sum(sz for _, sz in whole)
    fine_within = sum(sz for px, sz in fine if whole and sign * px <= sign * whole[-1][0])
    fine_beyond = sum(sz for _, sz in fine) - fine_within
    next_bucket = coarse[len(whole)][1] if len(whole) < len(coarse) else 0
    slack = Decimal("1.02")
    return fine_within <= slack * within and within <= slack * fine_within and fine_beyond <= slack * next_bucket


def plain_adds_up(fine, coarse, figures):
    best = max((side[0][0] for side in coarse if side), default=Decimal(1))
    width = 10.0 ** (best.adjusted() + 1 - figures)
    return plain_side_agrees(fine.bids, coarse.bids, -1, width) and plain_side_agrees(fine.asks, coarse.asks, 1, width)


@pytest.mark.parametrize("one_width", [False, True])
@pytest.mark.parametrize("at_once", [1, 7, 240])
def test_a_burst_reads_as_it_plainly_does_whatever_is_measured_with_it(one_width, at_once):
    bursts, verdicts = moving_bursts(one_width), []
    arrivals = [[sent.arrival() for sent in burst] for burst in bursts]
    surveyed = [each for start in range(0, len(bursts), at_once) for each in survey(arrivals[start : start + at_once])]

    for burst, arrived, frames in zip(bursts, arrivals, surveyed, strict=True):
        place_of = {id(each.book): place for place, each in enumerate(arrived)}
        order, layers = [place_of[id(frame.book)] for frame in frames], plain_layers(burst)
        figures = [frame.figures for frame in frames]
        assert figures == [layers[place] for place in order] == sorted(layers, reverse=True)

        adds_up = [plain_adds_up(burst[fine], burst[coarse], layers[coarse]) for fine, coarse in pairwise(order)]
        assert [frame.adds_up for frame in frames] == [True, *adds_up]
        verdicts += adds_up

        for frame, place in zip(frames, order, strict=True):
            coins = [float(sum(sz for _, sz in side)) for side in burst[place]]
            assert [frame.bid_coins, frame.ask_coins] == pytest.approx(coins)
    assert min(verdicts.count(True), verdicts.count(False)) > 30
