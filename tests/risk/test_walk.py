import doctest
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sar_monitor import risk
from tests.risk.books import FIGURES, books, exact, layers
from tests.support import needs, reference

SIDES = st.sampled_from(["bid", "ask"])
HORIZONS = st.sampled_from([None, 0.25, 0.02])
QUANTITIES = st.sampled_from([0.5, 700, 9_000, 150_000])


def test_the_papers_example_of_100_btc_costing_180_000_dollars_is_3_percent():
    walked = risk.slippage(exact("bid", [(59_000, 50), (57_400, 50)]), 60_000, 100)
    assert walked.lower == walked.estimate == walked.upper == pytest.approx(0.03)


def test_the_example_in_the_package_docstring_runs():
    assert doctest.testmod(risk) == (0, 2)


@given(st.lists(books(), max_size=4), SIDES, QUANTITIES, HORIZONS)
def test_full_books_cost_what_algorithm_1_says(market, side, quantity, horizon):
    ladder = exact(side, *(book[side] for _, book in market))
    walked = risk.slippage(ladder, [mid for mid, _ in market], quantity, horizon=horizon)
    expected = [reference.algorithm_1(book[side], quantity, mid, horizon) for mid, book in market]
    for figure in (walked.lower, walked.estimate, walked.upper):
        assert figure.tolist() == pytest.approx(expected)


@given(books(), SIDES, QUANTITIES, HORIZONS, st.sets(st.sampled_from(FIGURES), min_size=1))
def test_any_choice_of_layers_brackets_the_full_book(drawn, side, quantity, horizon, chosen):
    true_mid, book = drawn
    figures = [f for f in FIGURES if f in chosen]
    seen = {each: layers([book], each, figures) for each in ("bid", "ask")}
    mid, error = risk.mid_price(seen["bid"], seen["ask"])
    mid = np.nan_to_num(mid, nan=true_mid)
    walked = risk.slippage(risk.stitch(seen[side]), mid, quantity, horizon=horizon, mid_error=error)
    truth = reference.algorithm_1(book[side], quantity, true_mid, horizon)
    assert walked.lower - 1e-9 <= truth <= walked.upper + 1e-9
    assert 0 <= walked.lower <= walked.estimate + 1e-12
    assert walked.estimate <= walked.upper + 1e-12


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [(100, (1.783, 1.783, 1.783)), (1_000, (14.20, 15.80, 18.20)), (2_272.78, (72.33, 77.47, 82.72))],
)
def test_the_real_btc_book_gives_its_published_figures(quantity, expected):
    stack = []
    for name, figures in (("nsf5", None), ("nsf4", 4), ("nsf3", 3)):
        bids = json.loads(needs.capture(f"btc-book/l2book_btc_{name}.json"))["levels"][0]
        row = [(float(level["px"]), float(level["sz"]), level["n"]) for level in bids]
        stack.append(risk.Levels.from_rows("bid", [row], figures=figures, limit=20))
    ladder = risk.stitch(stack)
    walked = risk.slippage(ladder, 64_900.5, quantity)
    assert ladder.size.sum() == pytest.approx(2_400.03762)
    assert 1e4 * np.hstack([walked.lower, walked.estimate, walked.upper]) == pytest.approx(expected, abs=0.006)


def test_what_the_book_cannot_fill_within_the_horizon_costs_the_horizon():
    walked = risk.slippage(exact("ask", [(101, 2), (150, 100)], []), 100, 10)
    assert walked.estimate == pytest.approx([0.2 * 0.01 + 0.8 * 0.25, 0.25])
    assert walked.fill == pytest.approx([0.2, 0])
    assert walked.covered.all()


def test_past_a_cut_off_book_the_lower_bound_stays_at_its_last_price():
    cut = risk.Levels.from_rows("bid", [[(99, 1), (98, 1)], None], limit=2)
    walked = risk.slippage(risk.stitch([cut]), 100, 4)
    assert walked.lower == pytest.approx([(0.01 + 3 * 0.02) / 4, 0])
    assert walked.upper == pytest.approx([(0.01 + 0.02 + 2 * 0.25) / 4, 0.25])
    assert not walked.covered.any()


def test_a_slice_across_the_horizon_fills_only_its_near_part():
    bucket = risk.Levels.from_rows("ask", [[(130, 10)]], figures=2)  # 20% to 30% from mid
    walked = risk.slippage(risk.stitch([bucket]), 100, 10)
    assert (walked.estimate, walked.fill) == pytest.approx((0.5 * 0.225 + 0.5 * 0.25, 0.5))


def test_the_step_changes_tenfold_at_a_power_of_ten():
    bids = risk.stitch([risk.Levels.from_rows("bid", [[(110, 1), (100, 1), (99, 1)]], figures=2)])
    asks = risk.stitch([risk.Levels.from_rows("ask", [[(99, 1), (100, 1), (110, 1)]], figures=2)])
    assert (bids.near.tolist(), asks.near.tolist()) == ([[120, 110, 100]], [[98, 99, 100]])


def test_a_very_wide_slice_is_spread_evenly_unless_books_are_known_to_thin_within_it():
    ladder = risk.stitch([risk.Levels.from_rows("ask", [[(110, 10)]], figures=2)])
    thinning, mid = replace(ladder, thins_at=0.05), 100 / 1.03  # the slice runs from 3% to 13.3%
    assert risk.slippage(ladder, mid, 10).estimate == pytest.approx((0.03 + 0.133) / 2)
    walked = risk.slippage(thinning.row(0), mid, 10)
    assert (walked.lower, walked.estimate, walked.upper) == pytest.approx((0.03, (0.03 + 0.075) / 2, 0.133))
    assert risk.capacity(thinning, mid, walked.estimate) == pytest.approx(10)


def test_a_coarse_layer_with_less_than_is_known_adds_nothing():
    fine = risk.Levels.from_rows("bid", [[(99.9, 10)]], limit=1)
    coarse = risk.Levels.from_rows("bid", [[(99, 4), (98, 4), (97, 4)]], figures=2)
    assert risk.stitch([fine, coarse]).size.tolist() == [[10, 0, 0, 2]]


@given(books(), SIDES)
def test_depth_is_the_dollars_within_the_band(drawn, side):
    mid, book = drawn
    expected = sum(price * size for price, size in book[side] if abs(price - mid) / mid <= 0.01 + 1e-12)
    assert risk.depth(exact(side, book[side]), mid) == pytest.approx(expected)


def test_depth_is_unknown_unless_the_ladder_reaches_the_band():
    cut = risk.Levels.from_rows("bid", [[(99.9, 1), (99.5, 1)], [(99.9, 1), (99, 1)]], limit=2)
    assert risk.depth(risk.stitch([cut]), 100) == pytest.approx([math.nan, 198.9], nan_ok=True)
