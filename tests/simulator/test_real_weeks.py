"""How the real-shaped market changes over weeks, against the measurements in docs/internals/simulator.md.

The figures are written out here on purpose, apart from the simulator's own. Depth is measured on its orders.
"""

import pickle
from datetime import UTC, datetime

import numpy as np
import pytest

from sar_monitor.simulator import SimMarket

pytestmark = pytest.mark.slow

HOUR = 3_600
MONDAY = datetime(2026, 7, 13, tzinfo=UTC).timestamp()
SEEDS, WEEKS, READINGS_A_DAY = 6, 3, 6
TOKENS, LARGE = 40, 17  # on xyz, and those of them over $10M


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def on_dex(market, dex):
    return [token for token in market.tokens.values() if token.dex == dex]


def bids(market, now, dex="xyz"):
    """Of each token, in lots, since prices wander over the days."""
    market.advance(now)
    books = [token.book.columns for token in on_dex(market, dex)]
    return np.array([book.lots[book.signed_price < 0].sum() for book in books])


def weeks_of_xyz(seed):
    """Depth over the token's weekday median, by week, day, reading and token. The largest tokens come first."""
    market = SimMarket.real(1, seed, hip3={"xyz": TOKENS})
    assert sum(token.open_interest * token.price > 10e6 for token in on_dex(market, "xyz")) == LARGE
    depth = np.array([bids(market, MONDAY + 4 * HOUR * step) for step in range(WEEKS * 7 * READINGS_A_DAY)])
    depth = depth.reshape(WEEKS, 7, READINGS_A_DAY, TOKENS)
    return depth / np.median(depth[:, :5], axis=(0, 1, 2))


@pytest.fixture(scope="module")
def depth():
    """Each seed's weeks in turn."""
    return np.concatenate([weeks_of_xyz(seed) for seed in range(SEEDS)])


def test_xyz_has_a_strong_day_on_weekdays_and_none_at_weekends(depth):
    weekday, weekend = (np.median(days, axis=(0, 1, 3)) for days in (depth[:, :5], depth[:, 5:]))
    assert weekday == pytest.approx([0.88, 0.96, 0.96, 1.03, 1.51, 1.01], rel=0.05)
    assert weekend.max() < 1.1 * weekend.min()


def test_each_token_has_a_weekend_of_its_own(depth):
    kept = np.median(depth[:, 5:], axis=(1, 2))  # by week and token
    assert np.percentile(kept, [5, 25, 50, 75, 90]) == pytest.approx([0.19, 0.33, 0.44, 0.60, 0.75], rel=0.12)
    first, second = np.log(kept[0::WEEKS]), np.log(kept[1::WEEKS])
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] == pytest.approx(0.66, abs=0.12)


def test_one_tokens_depth_has_fat_tails_and_the_dexs_has_not(depth):
    weekdays = depth[:, :5]
    tails = np.percentile(weekdays[..., :LARGE], [1, 5, 25, 75, 95])
    assert tails == pytest.approx([0.26, 0.58, 0.88, 1.13, 1.56], rel=0.15)
    open_days = weekdays[:, 1:].reshape(SEEDS, -1, READINGS_A_DAY, TOKENS)  # Monday's first reading is half closed
    against_the_hour = open_days / np.median(open_days, axis=1, keepdims=True)
    assert 0.65 < np.exp(np.log(against_the_hour).mean(axis=3)).min() < 0.9


@pytest.mark.parametrize(("hours", "still_thin"), [(4, 0.3), (24, 0.19), (48, 0.05)])
def test_a_thin_spell_lasts_as_measured(depth, hours, still_thin):
    is_thin = depth[:, :5, :, :LARGE].reshape(-1, 5 * READINGS_A_DAY, LARGE) < 0.5
    later = hours // 4
    assert is_thin[:, later:][is_thin[:, :-later]].mean() == pytest.approx(still_thin, abs=0.1)


@pytest.mark.parametrize(
    ("before", "after", "change"),
    [
        ("2026-07-17 20:30", "2026-07-17 23:00", 0.44),  # a weekend begins
        ("2026-07-19 21:30", "2026-07-20 01:30", 0.9 / 0.44),  # and ends
        ("2026-10-30 13:15", "2026-10-30 14:15", 1.51),  # the session opens in summer
        ("2026-11-02 13:15", "2026-11-02 14:15", 1),  # but not yet, after the clocks have changed
        ("2026-11-02 14:15", "2026-11-02 15:15", 1.51),
        ("2026-11-25 21:30", "2026-11-26 00:00", 0.44),  # the eve of Thanksgiving
        ("2026-11-26 14:15", "2026-11-26 15:15", 1),  # which has no session
        ("2026-11-26 22:30", "2026-11-27 02:30", 0.9 / 0.44),
    ],
)
def test_a_hip3_dex_follows_new_yorks_clock_and_holidays_and_the_main_dex_does_not(before, after, change):
    markets = [SimMarket.real(3, seed, hip3={"para": 12}) for seed in range(SEEDS)]
    first, second = (
        [np.concatenate([bids(market, at(moment), dex) for market in markets]) for dex in ("main", "para")]
        for moment in (before, after)
    )
    assert np.median(second[0] / first[0]) == pytest.approx(1, abs=0.15)
    assert np.median(second[1] / first[1]) == pytest.approx(change, rel=0.2)


def test_the_main_dex_has_a_mild_day():
    market = SimMarket.real(60)
    assert 0.8 < np.median(bids(market, MONDAY + 3 * HOUR, "main") / bids(market, MONDAY + 15 * HOUR, "main")) < 0.92


def test_a_listing_in_a_weekend_leaves_the_others_alone_and_a_copy_goes_the_same_way():
    market, saturday = SimMarket.real(1, hip3={"xyz": 5}), at("2026-07-18 12:00")
    before = bids(market, saturday)
    market.list_token("xyz:NEW")
    assert bids(market, saturday)[:5].tolist() == before.tolist()
    copy = pickle.loads(pickle.dumps(market))
    assert bids(copy, saturday + 50 * HOUR).tolist() == bids(market, saturday + 50 * HOUR).tolist()


def open_interests(market, hours, steps):
    """In dollars at the first prices, by step and token."""
    tokens = list(market.tokens.values())
    prices, coins = np.array([token.price for token in tokens]), []
    for step in range(steps + 1):
        market.advance(MONDAY + step * hours * HOUR)
        coins.append([token.open_interest for token in tokens])
    return prices * coins


@pytest.fixture(scope="module")
def a_year_of_open_interest():
    return open_interests(SimMarket.real(), hours=4, steps=6 * 365)


@pytest.mark.parametrize(
    ("least", "most", "percents"),
    [
        (0, 1e6, [2.9, 18, 92, 1_149]),
        (1e6, 10e6, [2.4, 15, 50, 132]),
        (10e6, 100e6, [2.4, 12, 39, 108]),
        (100e6, np.inf, [2.7, 9, 23, 53]),
    ],
)
def test_open_interest_rises_in_4_hours_as_measured_for_its_size(a_year_of_open_interest, least, most, percents):
    before, after = a_year_of_open_interest[:-1], a_year_of_open_interest[1:]
    rises = 100 * (after / before - 1)[(least <= before) & (before < most)]
    assert abs(np.median(rises)) < 0.3
    error = np.log(np.percentile(rises, [90, 99, 99.9, 99.99]) / percents)
    assert all(abs(error) < np.log([1.15, 1.15, 1.35, 2]))  # the rarer rise rests on fewer readings


def test_an_hours_growth_reaches_the_measured_multiples_of_depth():
    """They are of one day, so the day's largest need only be that of some ordinary day."""
    market = SimMarket.real(hip3={"xyz": 118, "para": 43})
    thinner = [min(market.truth(name, side, band=0.02).depth for side in ("bid", "ask")) for name in market.tokens]
    grown = np.diff(open_interests(market, hours=1, steps=30 * 24), axis=0)
    growth = np.where(grown >= 250e3, grown / thinner, np.nan)
    for dex, usual_tail, largest in ((growth[:, :178], 6.7, 9.6), (growth[:, 178:], 8.8, 23)):
        assert np.nanpercentile(dex, 99) == pytest.approx(usual_tail, rel=0.3)
        low, high = np.percentile(np.nanmax(dex.reshape(30, -1), axis=1), [10, 90])
        assert low < largest < high
