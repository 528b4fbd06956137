"""`python -m tests.scenarios.coverage`: how much open interest a first start tracks, on the simulated main dex."""

import asyncio
import tempfile

import click

from sar_monitor import logs
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import running
from tests.support.virtual_time import LoopClock, VirtualTimeLoop


async def measure(seed, with_leaderboard, folder):
    clock = LoopClock()
    async with Exchange(SimMarket.real(seed=seed), clock, drift=True) as exchange:
        sampling = {"leaderboard": exchange.leaderboard_url} if with_leaderboard else {}
        async with running(exchange, clock, exchange={"sampling": sampling}, storage={"path": folder}) as daemon:
            for minutes in range(10, 61, 10):
                await asyncio.sleep(600)
                click.echo(f"SIMULATED, {minutes} min: {daemon.dex.positions.total_coverage:.0%}")
    click.echo(f"Broken limits: {len(exchange.violations)}")


@click.command()
@click.option("--seed", default=1, show_default=True)
@click.option("--leaderboard/--no-leaderboard", default=True, show_default=True)
def main(seed, leaderboard):
    logs.configure("error")
    with tempfile.TemporaryDirectory() as folder, asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        runner.run(measure(seed, leaderboard, folder))


if __name__ == "__main__":
    main()
