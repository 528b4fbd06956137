import pytest

from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until


@pytest.mark.parametrize("status", [None, ["scheduled network upgrade"]])
async def test_monitor_blind_gives_the_last_error_and_the_exchanges_own_status(clock, status):
    async with Exchange(SimMarket.paper(2), clock) as exchange, receiving() as hook:
        async with running(exchange, clock, receivers=[webhook(hook)]) as daemon:
            await daemon.ready()
            exchange.faults.ws_status, exchange.faults.special_statuses = 502, status
            exchange.reset_sockets()
            (payload,) = await until(lambda: hook.payloads, within=120)
    notes = payload["commonAnnotations"]
    says = 'The exchange says: ["scheduled network upgrade"]. ' if status else ""
    lead, rest = notes["summary"].split(". ", 1)
    assert f"({daemon.url}) is blind on main" in lead
    assert rest.startswith(f"The last error was from books: HTTP 502. {says}0 of 2 tokens")
    assert notes["status_url"] == f"{daemon.url}/#/dex/main"
