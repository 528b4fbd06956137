import json
from itertools import permutations

import pytest

from sar_monitor import risk
from tests.support import needs

# From the captures' own notes, in basis points: the lower bound, the estimate and the upper bound.
PUBLISHED = {100: (1.783, 1.783, 1.783), 1_000: (14.20, 15.80, 18.20), 2_272.78: (72.33, 77.47, 82.72)}


def btc(*layers):
    return [needs.capture(f"btc-book/l2book_btc_nsf{layer}.json") for layer in layers]


def basis_points(ladder, mid, coins):
    walked = risk.slippage(ladder, mid, coins)
    return [1e4 * each[0] for each in (walked.lower, walked.estimate, walked.upper)]


@pytest.mark.parametrize("order", list(permutations("543")))
def test_real_replies_give_the_published_figures_in_any_order_and_form(order):
    text, parsed, framed = btc(*order)
    books = risk.read_books([text.encode(), json.loads(parsed), f'{{"channel":"l2Book","data":{framed}}}'])
    assert (books.coins, books.mid.tolist()) == (("BTC",), [64_900.5])
    for coins, expected in PUBLISHED.items():
        assert basis_points(books.bids, books.mid, coins) == pytest.approx(expected, abs=0.006)


def test_a_reply_grouped_by_a_mantissa_is_not_taken_for_exact_and_only_tightens_the_bounds():
    alone = risk.read_books(*btc("5_m5"))
    lower, _, upper = basis_points(alone.bids, 64_900.5, 100)
    assert lower < 1.783 < upper
    books = risk.read_books(btc("5", "5_m5", "4", "3"))
    lower, _, upper = basis_points(books.bids, books.mid, 1_000)
    assert 14.19 < lower < upper < 18.21


def test_each_coin_is_a_row():
    other = needs.capture("account-2023/l2_snapshot.json")
    books = risk.read_books([*btc("5"), other, *btc("3")])
    assert books.coins == ("BTC", json.loads(other)["coin"])
    assert books.mid[1] == pytest.approx(sum(float(side[0]["px"]) for side in json.loads(other)["levels"]) / 2)


@pytest.mark.parametrize("replies", [[], "null", ["<html>"], {"coin": "A"}, [None]])
def test_what_is_no_book_is_refused(replies):
    with pytest.raises(ValueError, match=r"no replies|not an l2Book reply"):
        risk.read_books(replies)


@pytest.mark.parametrize("times", [[[1, 1]], [[2, 1]]])
def test_a_real_layer_without_its_limit_is_not_the_whole_book_when_a_coarser_one_shows_more(times):
    def side(name, place):
        rows = ([[(float(x["px"]), float(x["sz"])) for x in json.loads(text)["levels"][place]]] for text in btc(5, 3))
        return [
            risk.Levels.from_rows(name, each, figures=figures) for each, figures in zip(rows, (None, 3), strict=True)
        ]

    assert risk.consistent_layers(side("bid", 0), side("ask", 1), times).all()
    lower, estimate, upper = basis_points(risk.stitch(side("bid", 0)), 64_900.5, 2_272.78)
    assert (lower < 77.47 < upper, estimate) == (True, pytest.approx(77.47, rel=0.01))
