"""The demo's daemon, with its simulated past and its vault, on a calm market that a test can move."""

from contextlib import asynccontextmanager

from sar_monitor.cli.demo_history import write_history
from sar_monitor.cli.demo_setup import DEXES, HIP3, Setup
from sar_monitor.config import Settings
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.simulator.market.vault import open_vault
from tests.support.daemons import running, settings_for


@asynccontextmanager
async def demo_daemon(clock, folder, *, tokens=20, push_interval=1, **given):
    market = SimMarket.real(tokens, hip3=HIP3)
    market.advance(clock.wall())
    open_vault(market)
    settings = Setup().sections | {"storage": {"path": folder / "demo"}} | given
    settings["exchange"] = {"dexes": DEXES} | given.get("exchange", {})
    (folder / "demo").mkdir()
    async with Exchange(market, clock, push_interval=push_interval) as exchange:
        write_history(market, Settings.model_validate(settings_for(exchange, **settings)), clock.wall())
        async with running(exchange, clock, **settings) as daemon:
            await daemon.ready()
            daemon.exchange, daemon.market = exchange, market
            yield daemon
