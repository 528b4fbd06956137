"""Exit cost against a plain walk of the simulator's full books."""

import asyncio
import statistics

import pytest

from sar_monitor.simulator import SimMarket
from tests.portfolios.rig import ALICE, hold, plain_cost, watching

SAMPLING = {"enabled": True, "leaderboard": False}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(("own_share", "volatility"), [(0, None), (0.1, None), (0.4, None), (0.25, 0.003)])
async def test_on_a_moving_market_it_is_near_the_truth_which_is_within_its_bounds(
    clock, seed, own_share, volatility, record_property
):
    market = SimMarket.real(16, seed)
    market.set_volatility(volatility)
    for place, name in enumerate(market.tokens):
        hold(market, ALICE, name, (-1) ** place * (0.002, 0.01, 0.05)[place % 3])
        if own_share:
            market.tokens[name].hand_over(ALICE, own_share)

    errors, naive_errors, outside, widths = [], [], [], []
    async with watching(market, clock, [ALICE], drift=True, sampling=SAMPLING) as rig:
        await rig.settled()
        for _ in range(25):
            await asyncio.sleep(7)
            for position in rig.report().positions:
                book = rig.published(position.token)
                truth = plain_cost(book, position.coins, {ALICE})
                errors.append(abs(position.cost.now / truth - 1))
                naive_errors.append(abs(plain_cost(book, position.coins, ()) / truth - 1))
                widths.append((position.bounds.most - position.bounds.least) / truth)
                if not position.bounds.least * (1 - 1e-6) <= truth <= position.bounds.most * (1 + 1e-6):
                    outside.append((position.token, truth, position.bounds))

    median = statistics.median
    record_property("measured", f"median {median(errors):.2%}, worst {max(errors):.0%}, bounds {median(widths):.0%}")
    assert len(errors) >= 350
    assert median(errors) < 0.05
    assert len(outside) <= (1 if volatility else 0)  # in a fast market, orders can outrun any poll
    if own_share == 0.4:
        assert median(naive_errors) > 0.15  # so own orders that were left in would show


async def test_a_node_shows_exactly_whose_orders_to_leave_out(clock):
    market = SimMarket.real(4)
    for place, name in enumerate(market.tokens):
        hold(market, ALICE, name, (-1) ** place * 0.03)
        market.tokens[name].hand_over(ALICE, 0.4)
    async with watching(market, clock, [ALICE], node=True) as rig:
        rig.exchange.faults.failing_requests = {"openOrders"}
        report = await rig.settled()
    assert len(report.positions) == 4
    for position in report.positions:
        book = market.tokens[position.token].book
        assert position.cost.now == pytest.approx(plain_cost(book, position.coins, {ALICE}), rel=1e-6)
        without_top = plain_cost(
            book, position.coins, {ALICE, *largest_other(book, position.coins, hlp=market.makers[:2])}
        )
        assert position.cost.without_top_provider == pytest.approx(without_top, rel=1e-6)


def largest_other(book, coins, hlp):
    """The accounts of one owner. HLP's children are one."""
    held = {}
    for order in book.side("bid" if coins > 0 else "ask"):
        if order.owner != ALICE and abs(order.price / 1e6 / book.mid() - 1) <= 0.05:
            owner = tuple(hlp) if order.owner in hlp else (order.owner,)
            held[owner] = held.get(owner, 0) + order.lots
    return max(held, key=held.get)


async def test_the_top_provider_is_the_largest_but_for_the_portfolio(clock):
    market = SimMarket.real(3)
    name, rival = next(iter(market.tokens)), market.address()
    hold(market, ALICE, name, 0.03)
    market.tokens[name].hand_over(rival, 0.6)
    market.tokens[name].hand_over(ALICE, 0.5)
    async with watching(market, clock, [ALICE], sampling=SAMPLING | {"makers": [ALICE, rival]}) as rig:
        await asyncio.sleep(20)
        (position,) = (await rig.settled()).positions
    truth = plain_cost(market.tokens[name].book, position.coins, {ALICE, rival})
    assert position.cost.without_top_provider == pytest.approx(truth, rel=0.1)
    assert position.cost.without_top_provider > 1.2 * position.cost.now
