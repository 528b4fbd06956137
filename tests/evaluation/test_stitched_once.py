"""Whoever first asks for a token's book after a push stitches it for everyone."""

import weakref
from dataclasses import asdict, replace

import numpy as np
import pytest

from sar_monitor.market import Layer, books
from sar_monitor.market.books import stitch_books
from tests.support.markets import calm, ramp, scaled, token, without
from tests.support.virtual_time import EPOCH


@pytest.fixture
def stitched(monkeypatch):
    """How many tokens each stitching was of."""
    counts, stitch = [], books._stitched
    monkeypatch.setattr(books, "_stitched", lambda sources: counts.append(len(sources)) or stitch(sources))
    return counts


def test_a_token_is_stitched_once_whoever_asks_and_again_when_it_changes(stitched):
    tokens = calm(5)
    for asked in tokens[:2], tokens[1:4], tokens, tokens[::-1], tokens[2:3]:
        stitch_books(asked, EPOCH)
    assert stitched == [2, 2, 1]

    tokens[3].books = scaled(tokens[3], liquidity=2).books
    coins = stitch_books(tokens, EPOCH).ladders["bid"].size.sum(axis=1)
    assert coins / coins[0] == pytest.approx([1, 1, 1, 2, 1])
    assert stitched == [2, 2, 1, 1]


def test_books_are_the_same_to_the_last_bit_whoever_asked_before():
    """A replay has no subscription plan to make, so it asks in another order than the daemon did."""
    short = token("SHORT", bids=ramp("bid", 0.1)[:13], asks=ramp("ask", 0.7)[:5])
    tokens = [token("A"), short, without(token("COARSE", 0.03), Layer.RAW, Layer.FOUR), without(token("NONE"))]
    tokens[0].in_bursts = True
    at_once = stitch_books([replace(each) for each in tokens], EPOCH)
    for each in reversed(tokens):
        stitch_books([each], EPOCH)
    np.testing.assert_equal(asdict(stitch_books(tokens, EPOCH)), asdict(at_once))


def test_a_token_that_never_changes_does_not_keep_old_books_in_memory():
    still, moving = calm(2)
    first = weakref.ref(stitch_books([still, moving], EPOCH))
    moving.books = scaled(moving, liquidity=2).books
    stitch_books([still, moving], EPOCH)
    assert first() is None
