"""The real-shaped market against measurements of Hyperliquid, whose sources are in docs/internals/simulator.md.

The figures are written out here on purpose, apart from the simulator's own, and are measured on its orders.
"""

from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest

from sar_monitor.simulator import LIVE_HIP3, SimMarket, info
from tests.support import reference

HOUR, DAY, PUSH = 3_600, 86_400, 5.4
WEDNESDAY = datetime(2026, 10, 14, tzinfo=UTC).timestamp()
MORNING = WEDNESDAY + 9.2 * HOUR  # the daily rhythm is at its average then, and again 11.6 hours later
SEEDS = (0, 1, 2)


def opened(seed, tokens=178, hip3=None, at=MORNING):
    market = SimMarket.real(tokens, seed, hip3)
    market.advance(at)
    return market


@pytest.fixture(scope="module")
def markets():
    return [opened(seed, hip3=LIVE_HIP3) for seed in SEEDS]


def main_tokens(*markets):
    return [token for market in markets for token in market.tokens.values() if token.dex == "main"]


def hip3_tokens(*markets):
    return [token for market in markets for token in market.tokens.values() if token.dex != "main"]


def within(token, band, side="bid"):
    book = token.book
    mid = book.mid()
    return [order for order in book.side(side) if abs(order.price / 1e6 / mid - 1) <= band]


def depth(token, band, side="bid"):
    units = sum(order.lots * order.price for order in within(token, band, side))
    return token.book.coins(units) / 1e6


def thinner_side(token):
    return min(depth(token, 0.02, "bid"), depth(token, 0.02, "ask"))


def open_interest(token):
    return token.open_interest * token.price


def cover(token):
    return depth(token, 0.05) / (0.1 * open_interest(token))


def crowding(token):
    return open_interest(token) / thinner_side(token)


def assert_quantiles(values, expected, rel):
    """`expected` ends at the 95th percentile, and starts at the 5th or the 10th."""
    percentiles = [5, 10, 25, 50, 75, 90, 95][-len(expected) :]
    assert np.percentile(list(values), percentiles).tolist() == pytest.approx(expected, rel=rel)


def test_every_seed_has_the_measured_depth_and_open_interest(markets):
    for market in markets:
        tokens = main_tokens(market)
        assert_quantiles(map(cover, tokens), [0.23, 0.38, 0.73, 1.22, 2.04, 3.63, 4.67], rel=0.15)
        assert_quantiles((open_interest(t) / 1e6 for t in tokens), [0.75, 1.1, 1.9, 6.5, 25, 117, 332], rel=0.1)
        assert np.mean([cover(token) < 1 for token in tokens]) == pytest.approx(51 / 136, abs=0.06)
        assert cover(market.tokens["HYPE"]) == pytest.approx(0.2, rel=0.35)


def test_both_sides_have_the_measured_depth_within_2_percent(markets):
    tokens = main_tokens(*markets)
    asks_over_bids = (depth(token, 0.05, "ask") / depth(token, 0.05) for token in tokens)
    assert_quantiles(asks_over_bids, [0.64, 0.73, 0.91, 0.98, 1.06, 1.14, 1.32], rel=0.07)
    assert_quantiles(map(crowding, tokens), [5.8, 9.9, 17, 31, 69, 103], rel=0.15)
    more = [opened(seed, tokens=1, hip3=LIVE_HIP3) for seed in range(3, 8)]  # HIP-3 books are noisier
    assert_quantiles(map(crowding, hip3_tokens(*markets, *more)), [1.4, 3.1, 7.6, 17, 31, 52], rel=0.15)


def test_books_nearly_stop_at_5_percent_and_small_ones_have_few_orders(markets):
    for market in markets:
        tokens, sol = main_tokens(market), market.tokens["SOL"]
        assert np.median([depth(t, 0.1) / depth(t, 0.05) for t in tokens]) == pytest.approx(1.08, abs=0.015)
        assert depth(sol, 0.17) / depth(sol, 0.05) == pytest.approx(1.2, abs=0.06)
        small = [token for token in tokens if open_interest(token) < 5e6]
        assert np.median([len(within(token, 0.01)) for token in small]) == pytest.approx(32, abs=3)


def test_a_6000_dollar_order_costs_4_to_8_basis_points(markets):
    for market in markets:
        contexts = [each for each in info.contexts(market, "main") if each["impactPxs"]]
        costs = [1 - float(each["impactPxs"][0]) / float(each["midPx"]) for each in contexts]
        assert 0.0004 < np.median(costs) < 0.0008


def test_a_calm_day_has_a_high_sar_and_exhausted_books(markets):
    """Other assumed shapes gave 7% to 15%, with up to 27 of 136 books exhausted. Ours is at the thin end."""
    for market in markets:
        truths = [market.truth(token.name, "bid") for token in main_tokens(market)]
        raw_sar = reference.algorithm_2([truth.slippage for truth in truths], [0] * 178, 0.95)[0]
        assert 0.07 < raw_sar < 0.18
        assert 6 / 136 < np.mean([truth.fill < 0.999 for truth in truths]) < 27 / 136


def test_prices_are_legal_from_the_cheapest_coin_to_the_dearest(markets):
    for token in markets[0].tokens.values():
        for order in token.book.orders.values():
            assert order.price % 10**token.book.size_decimals == 0
            assert len(str(order.price).rstrip("0")) <= 5 or order.price % 10**6 == 0
    prices = [token.price for token in main_tokens(markets[0])]
    assert min(prices) < 0.001
    assert 0.12 < np.median(prices) < 0.41


def test_there_are_339_perps_and_some_wholly_delisted_dexes(markets):
    market = markets[0]
    assert (len(main_tokens(market)), len(hip3_tokens(market))) == (178, 161)
    listed = {dex["name"] for dex in info.perp_dexes(market)[1:]}
    live = {token.dex for token in hip3_tokens(market)}
    assert (len(listed), len(live)) == (10, 4)
    for dex in listed - live:
        assert {entry["isDelisted"] for entry in info.meta_and_contexts(market, dex)[0]["universe"]} == {True}


def test_concentration_follows_the_papers_size_classes(markets):
    truths = [[], [], [], []]
    for market in markets:
        for token in main_tokens(market):
            truths[np.digitize(open_interest(token), [5e6, 50e6, 500e6])].append(market.truth(token.name, "bid"))
    providers = [np.mean([truth.effective_providers for truth in each]) for each in truths]
    top_shares = [np.mean([truth.top_share for truth in each]) for each in truths]
    assert providers == pytest.approx([3.2, 6.8, 14.7, 31.2], rel=0.2)
    assert top_shares == pytest.approx([0.41, 0.28, 0.16, 0.08], rel=0.2)


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_a_few_of_many_makers_have_most_of_the_volume(seed):
    market, fills = opened(seed), {}
    for moment in np.linspace(MORNING, MORNING + 81, 10):
        market.advance(moment)
        fills |= {trade.tid: (t.name, trade.order) for t in main_tokens(market) for trade in t.trades if trade.time > 0}
    volumes, shares = Counter(), Counter()
    for name, order in fills.values():
        volumes[name] += order.lots
    for name, order in fills.values():
        shares[order.owner] += order.lots / volumes[name] / len(volumes)
    assert len(shares) == pytest.approx(389, rel=0.15)
    assert sum(share for _, share in shares.most_common(40)) == pytest.approx(0.82, abs=0.04)
    assert sum(shares[vault] for vault in market.makers[:2]) == pytest.approx(0.23, abs=0.06)


@pytest.mark.parametrize("steps", [1, 500])
@pytest.mark.slow
def test_depth_changes_as_measured_in_half_a_day_however_long_the_steps(steps):
    ratios = []
    for market in map(opened, range(6)):
        before = [depth(token, 0.05) for token in main_tokens(market)]
        for moment in np.linspace(MORNING, MORNING + 11.6 * HOUR, steps + 1):
            market.advance(moment)
        ratios += list(np.divide([depth(token, 0.05) for token in main_tokens(market)], before))
    assert_quantiles(ratios, [0.70, 0.78, 0.92, 1.00, 1.09, 1.29, 1.48], rel=0.08)


def test_btc_and_eth_have_their_measured_hourly_ranges():
    readings = np.zeros((2, 24, 35))  # by token, seed and hour
    for seed in range(24):
        market = opened(seed, tokens=2)
        for hour in range(35):
            market.advance(MORNING + hour * HOUR)
            readings[:, seed, hour] = [depth(token, 0.01) / 1e6 for token in main_tokens(market)]
    btc, eth = readings
    assert np.median(np.percentile(btc, [0, 50, 100], axis=1), axis=1) == pytest.approx([72, 105, 144], rel=0.1)
    assert np.median(np.percentile(eth, [0, 100], axis=1), axis=1) == pytest.approx([50, 73], rel=0.1)

    peaks = np.array([btc[:, max(0, hour - 12) : hour + 1].max(axis=1) for hour in range(35)]).T
    fallen = btc < 0.7 * peaks
    falls = (fallen[:, 1:] & ~fallen[:, :-1]).sum(axis=1)
    assert falls.mean() == pytest.approx(3, abs=1.5)


def moves(market, seconds, count, every=1):
    """The logarithm of each token's change in price over so many spans, each taken in `every` steps."""
    prices = []
    for step in range(count * every + 1):
        market.advance(MORNING + step * seconds / every)
        if step % every == 0:
            prices.append([token.price for token in market.tokens.values()])
    return np.diff(np.log(prices), axis=0)


@pytest.mark.parametrize("every", [1, 9])
def test_small_tokens_move_5_basis_points_a_push_and_btc_less(every):
    btc, *_, smallest = moves(opened(0, tokens=20), PUSH, 600, every).std(axis=0)
    assert smallest == pytest.approx(0.0005, rel=0.1)
    assert 0.0001 < btc < 0.0003


@pytest.mark.parametrize("per_push", [0.02, 0.0008, 0])
def test_the_volatility_can_be_set(per_push):
    market = opened(0, tokens=20)
    market.set_volatility(per_push)
    assert moves(market, PUSH, 600).std(axis=0) == pytest.approx([per_push] * 20, rel=0.12)


@pytest.mark.slow
def test_some_token_moves_8_percent_in_five_minutes_about_once_a_day():
    days = 20
    jumps = sum((abs(moves(opened(seed, hip3=LIVE_HIP3), 300, 144 * days)) > 0.08).sum() for seed in SEEDS[:2])
    assert 0.5 < jumps / days < 1.5
