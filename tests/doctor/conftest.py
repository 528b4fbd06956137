import pytest

from sar_monitor.simulator import Exchange, SimMarket


@pytest.fixture
async def exchange(clock):
    async with Exchange(SimMarket.paper(14, hip3={"xyz": 3, "abc": 2}), clock) as server:
        yield server
    assert (server.violations, server.unknown_coins) == ([], [])
