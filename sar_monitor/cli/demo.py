import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
from pydantic import ValidationError

from sar_monitor import logs
from sar_monitor.alerts import Notification
from sar_monitor.cli.common import run_until_stopped
from sar_monitor.cli.demo_history import write_history
from sar_monitor.cli.tables import console
from sar_monitor.clock import Clock
from sar_monitor.config import HttpSettings, Settings
from sar_monitor.daemon import Daemon, Observer
from sar_monitor.evaluation import Report
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.text import percent, usd

# Each act: what it says, how many seconds it lasts, and the liquidity that it ends with (1 is calm).
STORY = [
    ("A calm market. SaR rises at first, as the daemon learns how few makers small tokens have.", 15, 1.0),
    ("Market makers are pulling their orders.", 35, 0.15),
    ("The books are at their thinnest.", 15, 0.15),
    ("Liquidity is coming back.", 30, 1.0),
    ("Calm again.", 25, 1.0),
]
# The market is as thin as the real one, so its calm SaR is far above the paper's thresholds, and many small tokens
# have few providers. Two minutes allow little smoothing.
RULES = {
    "SlippageAtRiskHigh": {"threshold": "50%"},
    "SlippageAtRiskCritical": {"threshold": "55%"},
    "FewProviders": {"min_open_interest": "10M"},
    "DominantProvider": {"min_open_interest": "10M"},
    "DepthCollapse": {"smoothing": "10s"},
}
PUSH = 2.5  # the simulated exchange pushes, and the story moves, about twice as often as the real one pushes


@click.command("demo")
@click.option("--listen", default=HttpSettings().listen, show_default=True, help="Where to serve HTTP.")
@click.option("--once", is_flag=True, help="Exit at the end of the story, instead of playing it again.")
def command(listen: str, once: bool) -> None:
    """Run the daemon on a simulated exchange, offline, through a liquidity collapse and recovery."""
    logs.configure("warning")
    try:
        http = HttpSettings(listen=listen)
    except ValidationError:
        raise click.BadParameter("write it as HOST:PORT", param_hint="--listen") from None
    with TemporaryDirectory(prefix="sar-monitor-demo-") as folder:  # simulated history must never mix with the real
        run_until_stopped(play(Clock(), http, Path(folder), once))


async def play(clock: Clock, http: HttpSettings, folder: Path, once: bool) -> None:
    market, narrator = SimMarket.real(), _Narrator(clock)
    async with Exchange(market, clock, push_interval=PUSH, drift=True) as exchange, asyncio.TaskGroup() as tasks:
        settings = Settings.model_validate(
            {
                "exchange": {"ws_url": exchange.ws_url, "info_url": exchange.info_url},
                "interval": PUSH,
                "alerts": {"for": "5s", "keep_firing_for": "5s", "rules": RULES},
                "storage": {"path": folder},
                "http": http,
            }
        )
        write_history(market, settings, clock.wall())
        daemon = Daemon(settings, clock, narrator)
        daemon.status.simulated = True
        running = tasks.create_task(daemon.run())
        await narrator.started.wait()
        await _tell_story(market, narrator)
        while not once:
            await _tell_story(market, narrator)
        running.cancel()


async def _tell_story(market: SimMarket, narrator: "_Narrator") -> None:
    liquidity = 1.0
    for line, seconds, target in STORY:
        narrator.say(line, "bold")
        for step in np.geomspace(liquidity, target, round(seconds / PUSH) + 1)[1:]:
            market.set_liquidity(float(step))
            await asyncio.sleep(PUSH)
        liquidity = target


class _Narrator(Observer):
    def __init__(self, clock: Clock) -> None:
        self.started = asyncio.Event()
        self._clock, self._start, self._console = clock, clock.now(), console()
        self._reports = 0

    def say(self, line: str, style: str = "") -> None:
        minutes, seconds = divmod(round(self._clock.now() - self._start), 60)
        self._console.print(f"{minutes}:{seconds:02}  {line}", style=style, soft_wrap=True)

    def listening(self, url: str) -> None:
        self.say(
            f"SIMULATED exchange: nothing here is market data. The status page is at {url}/ and Ctrl-C stops.", "cyan"
        )
        self.say("It is as thin as the real exchange, so the SaR thresholds are raised to suit it.", "cyan")
        self.started.set()

    def evaluated(self, report: Report) -> None:
        dex = report.dexes["main"]
        if not (headline := dex.alerting.headlines.get("adjusted")):
            return
        if self._reports % 2 == 0:
            risk = headline.risk
            self.say(
                f"SaR {percent(risk.sar):>6}  ESaR {percent(risk.esar):>6}  TSaR {usd(risk.tsar):>7}  "
                f"depth {usd(dex.alerting.depth):>7}  priced {dex.priced}/{len(dex.tokens)}"
            )
        self._reports += 1

    def notified(self, notification: Notification) -> None:
        more = f", and {len(notification.alerts) - 1} more" if len(notification.alerts) > 1 else ""
        summary = notification.alerts[0].annotations["summary"]
        style = "bold red" if notification.firing else "bold green"
        self.say(f"{notification.status.upper()} {notification.rule} ({notification.severity}): {summary}{more}", style)
