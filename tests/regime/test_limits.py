import math
import random
from dataclasses import replace

import numpy as np
import pytest

from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate, method_of, sample_of
from sar_monitor.hyperliquid import Ingest
from sar_monitor.monitor import track
from sar_monitor.regime.advice import ThinSide, leverage_covering
from sar_monitor.simulator import SimMarket, transcript
from sar_monitor.simulator.scenarios.one_token import Wall
from tests.support.markets import market, scaled, token, without
from tests.support.virtual_time import EPOCH

HOUR = 3_600
BANDS = (0.01, 0.02, 0.05)


def plain_orders(side, depths):
    """(price, coins) around a mid of $1: 200 equal orders in each band, worth what the band adds."""
    sign, orders = -1 if side == "bid" else 1, []
    for near, far, inside, within in zip((0, *BANDS), BANDS, (0, *depths), depths, strict=False):
        prices = [1 + sign * (near + (far - near) * (step + 0.5) / 200) for step in range(200)]
        orders += [(price, (within - inside) / sum(prices)) for price in prices]
    return orders


def leaves_bad_debt(orders, coins, leverage, horizon):
    """The paper's deficit: whether a position that has just its maintenance margin closes beyond bankruptcy."""
    left, loss = coins, 0.0
    for price, size in orders:
        taken = min(left, size)
        left, loss = left - taken, loss + taken * abs(price - 1)
    if left > (coins / 2 if horizon else 0):
        return True
    return loss + left * (horizon or 0) > coins / leverage / 2


@pytest.mark.parametrize("horizon", [0.25, 0.1, None])
@pytest.mark.parametrize("side", ["bid", "ask"])
def test_both_formulas_end_where_a_plain_walk_first_leaves_bad_debt(side, horizon):
    rng = random.Random(0)
    for _ in range(60):
        depths = np.cumsum([rng.choice([0, 1, 1, 1]) * 10 ** rng.uniform(3, 6) for _ in BANDS])
        orders, thin = plain_orders(side, depths), ThinSide.of(side, BANDS, depths[:, None], horizon)

        leverage = rng.choice([1, 2, 3, 5, 10, 20, 40, 50])
        (largest,) = thin.largest_order(np.array([0.5 / leverage]))
        assert not leaves_bad_debt(orders, 0.99 * largest, leverage, horizon)
        assert leaves_bad_debt(orders, 1.01 * largest + 1, leverage, horizon)

        order = 10 ** rng.uniform(3.5, 6)
        safe = [each for each in range(1, 51) if not leaves_bad_debt(orders, order, each, horizon)]
        assert leverage_covering(thin.slippage(np.array([order]))) == max(safe, default=1)


def sample(state, settings):
    return sample_of(evaluate(state, settings, EPOCH).dexes["main"], EPOCH, method_of(settings))


def tracker_after(hours, settings):
    return track(settings, (replace(each, time=EPOCH + HOUR * step) for step, each in enumerate(hours)))["main"]


def limits_after(hours, settings):
    return tracker_after(hours, settings).limits()


def even(name="A", leverage=40):
    """$500,000 of open interest, and $25,000 of orders for each 1%."""
    made = token(name, 0.0101, coins=10_000)
    made.max_leverage = leverage
    return made


def advice(**risk):
    settings = Settings.model_validate({"risk": risk})
    return limits_after([sample(market(even(), even("B")), settings)] * 3, settings)


def test_an_even_book_gets_the_advice_of_the_docs():
    limits = advice()
    assert limits.advised_open_interest[0] == pytest.approx(625_000, rel=0.02)  # 1.25% on average is out to 2.5%
    assert limits.thin_slippage[0] == pytest.approx(0.01, rel=0.03)
    assert advice(beta=0.22).advised_leverage[0] == 22  # $110,000 goes out to 4.4%
    assert limits.is_provisional.all()


def test_open_interest_is_counted_as_the_exchange_does_whatever_is_liquidated():
    usual, one_sided, own = advice(), advice(open_interest="one_sided"), advice(tokens={"B": {"beta": 0.2}})
    assert usual.open_interest.tolist() == one_sided.open_interest.tolist() == pytest.approx([500_000] * 2)
    assert one_sided.advised_open_interest == pytest.approx(2 * usual.advised_open_interest)
    assert own.advised_open_interest == pytest.approx([1, 0.5] * usual.advised_open_interest)
    assert advice(liquidation_cap=100).advised_open_interest == pytest.approx(usual.advised_open_interest)


def test_the_thinner_side_decides():
    settings, lopsided = Settings(), even()
    for layer, book in scaled(lopsided, 0.25).books.items():
        lopsided.books[layer].asks = book.asks
    limits = limits_after([sample(market(lopsided), settings)], settings)
    assert limits.asks_are_thinner[0]
    assert limits.advised_open_interest[0] == pytest.approx(625_000 / 4, rel=0.02)
    assert limits.advised_leverage[0] == 4  # $31,250 at 2.5%, and $18,750 at 25%: 10.9%


def test_a_good_minute_and_an_outage_change_nothing_and_no_history_is_no_advice():
    settings = Settings()
    calm = sample(market(even()), settings)
    before = limits_after([calm] * 26, settings)
    for last in (scaled(even(), 3), without(even())):
        last.max_leverage = 40
        after = limits_after([calm] * 26 + [sample(market(last), settings)], settings)
        assert after.advised_open_interest == before.advised_open_interest
        assert after.advised_leverage == before.advised_leverage
        assert not after.is_provisional[0]
    unseen = limits_after([sample(market(without(even())), settings)], settings)
    assert math.isnan(unseen.advised_open_interest[0])
    assert math.isnan(unseen.advised_leverage[0])


def test_the_simulators_wall_raises_no_advice_though_it_stands_for_most_of_history():
    settings, simulated = Settings(), SimMarket.real(12)
    wall = Wall(simulated)

    def seen(liquidity):
        simulated.set_liquidity(liquidity, [wall.token])
        ingest = Ingest(settings.exchange)
        for source, data in transcript(simulated, EPOCH):
            ingest.receive(source, data, EPOCH)
        ingest.settle()
        return sample(ingest.market, settings)

    day = [seen(0.6 + 0.05 * step) for step in range(13)] * 2
    calm, place = seen(1), day[0].tokens.index(wall.token)
    wall.play(0)
    walled = seen(1)
    assert walled.column("bid.depth")[place] > 50 * calm.column("bid.depth")[place]

    thin_bids = tracker_after(day, settings).thin_books().depths["bid"][:, place].tolist()
    for hours in (1, 3, 24, 96):
        with_wall, without_it = (tracker_after(day + [each] * hours, settings) for each in (walled, calm))
        assert with_wall.thin_books().depths["bid"][:, place].tolist() == thin_bids
        after, otherwise = with_wall.limits(), without_it.limits()
        assert 0 < after.advised_open_interest[place] <= 1.001 * otherwise.advised_open_interest[place]
        assert after.advised_leverage[place] <= otherwise.advised_leverage[place]
