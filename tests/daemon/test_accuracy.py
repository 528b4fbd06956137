import numpy as np
import pytest

from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import running


@pytest.mark.slow
@pytest.mark.parametrize(("tokens", "hip3"), [(184, {}), (178, {"xyz": 109, "para": 27, "io": 8, "mkts": 4})])
@pytest.mark.parametrize("liquidity", [1, 0.15])
async def test_on_the_full_simulated_market_the_bounds_hold_the_truth_and_the_estimate_is_close(
    clock, tokens, hip3, liquidity
):
    market = SimMarket.paper(tokens=tokens, hip3=hip3)
    market.set_liquidity(liquidity)
    async with (
        Exchange(market, clock) as exchange,
        running(exchange, clock, exchange={"dexes": ["main", *hip3]}) as run,
    ):
        await run.ready()
        metrics = await run.metrics()
    assert exchange.violations == []

    def by_book(name, **labels):
        return {(s.labels["token"], s.labels["side"]): s.value for s in metrics.all(name, **labels)}

    books = [(name, side) for name in market.tokens for side in ("bid", "ask")]
    truth = np.array([market.truth(*book).slippage for book in books])
    lower, estimate, upper = (
        np.array([found[book] for book in books])
        for found in (
            by_book("sar_token_slippage_bound_ratio", bound="lower"),
            by_book("sar_token_slippage_ratio", basis="raw"),
            by_book("sar_token_slippage_bound_ratio", bound="upper"),
        )
    )
    assert np.all((lower - 1e-12 <= truth) & (truth <= upper + 1e-12))
    median, p95 = np.percentile(abs(estimate / truth - 1), [50, 95])
    print(f"{len(market.tokens)} tokens, liquidity {liquidity}: median {median:.2%}, p95 {p95:.2%}")  # noqa: T201
    assert median <= 0.03
    assert p95 <= 0.08
