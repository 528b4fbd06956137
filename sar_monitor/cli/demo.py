import asyncio
import signal
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import numpy as np
from pydantic import ValidationError

from sar_monitor import logs
from sar_monitor.alerts import Notification
from sar_monitor.cli.common import STOP_WITHIN, run_until_stopped
from sar_monitor.cli.demo_history import write_history
from sar_monitor.cli.demo_setup import DEXES, HIP3, PORTFOLIO, Setup, exit_cost_command, kept, next_steps
from sar_monitor.cli.tables import console, in_brief
from sar_monitor.clock import Clock
from sar_monitor.config import HttpSettings, Settings
from sar_monitor.daemon import Daemon, Observer
from sar_monitor.evaluation import DexReport, Report
from sar_monitor.notify import heading
from sar_monitor.notify.rehearsal import Rehearsal
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.simulator.market.vault import open_vault
from sar_monitor.simulator.scenarios import SCENARIOS, Scenario
from sar_monitor.text import percent, usd

PUSH = 2.5  # the simulated exchange pushes, and the story moves, about twice as often as the real one pushes
CALM_BEFORE, STORY, CALM_AFTER = 15.0, 85.0, 20.0  # seconds
TAKEOVER = 45.0  # seconds: time for the next poll of the backstop, which keeps its real pace, and for the page

STALE_AFTER = "15s"
LAST_RESOLUTIONS = 30.0  # seconds that receivers get to close what is open; Telegram takes one message in three


@click.command("demo")
@click.option(
    "--scenario", type=click.Choice(list(SCENARIOS)), default="cascade", show_default=True, help="What happens."
)
@click.option("--listen", default=HttpSettings().listen, show_default=True, help="Where to serve HTTP.")
@click.option("--once", is_flag=True, help="Exit at the end of the story, instead of playing it again.")
@click.option(
    "--config",
    "config_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Use this file's risk, alerts and receivers. Its receivers are really sent to, once, marked as simulated.",
)
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Leave the history and a recording in this new folder, for the research commands.",
)
def command(scenario: str, listen: str, once: bool, config_path: Path | None, keep: Path | None) -> None:
    """Run the daemon on a simulated exchange, offline, through a real kind of incident in two minutes."""
    logs.configure("warning")
    try:
        http = HttpSettings(listen=listen)
    except ValidationError:
        raise click.BadParameter("write it as HOST:PORT", param_hint="--listen") from None
    setup, clock = Setup.read(config_path, record=keep is not None), Clock()
    event = clock.wall() + CALM_BEFORE
    # Simulated history must never mix with the real.
    with kept(keep, setup, STALE_AFTER) if keep else TemporaryDirectory(prefix="sar-monitor-demo-") as folder:
        playing = play(clock, http, Path(folder), once, scenario, setup=setup)
        run_until_stopped(_until_hangup(playing), STOP_WITHIN + LAST_RESOLUTIONS)
    if keep:
        click.echo(next_steps(keep, event))


async def _until_hangup(playing: Coroutine[Any, Any, None]) -> None:
    """Closing the terminal must resolve what is open, as Ctrl-C does."""
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, signal.raise_signal, signal.SIGTERM)
    await playing


async def play(
    clock: Clock,
    http: HttpSettings,
    folder: Path,
    once: bool,
    scenario: str = "cascade",
    *,
    tokens: int = 178,
    setup: Setup | None = None,
) -> None:
    """Run the simulated exchange and the daemon, and tell the story until cancelled, or `once`."""
    setup = setup or Setup()
    market, narrator = SimMarket.real(tokens, hip3=HIP3), _Narrator(clock, setup)
    market.advance(clock.wall())
    open_vault(market)
    exchange = Exchange(market, clock, push_interval=PUSH, drift=True)
    async with _naming_failures() as failed, exchange, asyncio.TaskGroup() as tasks:
        settings = _settings(setup, exchange, folder, http)
        write_history(market, settings, clock.wall())
        daemon = Daemon(settings, clock, narrator, dispatcher=Rehearsal)
        daemon.status.simulated = True
        narrator.daemon = daemon
        running = tasks.create_task(daemon.run())
        await narrator.started.wait()
        narrator.say(f"{PORTFOLIO} is a simulated portfolio. To price its exit from another terminal:", "cyan")
        narrator.say(exit_cost_command(folder, exchange.ws_url, exchange.info_url), "cyan")
        try:
            await _tell_story(SCENARIOS[scenario](market), exchange, narrator)
            while not (once or setup.receivers):  # nobody wants to be paged every two minutes
                await _tell_story(SCENARIOS[scenario](market), exchange, narrator)
        finally:
            if setup.receivers and not running.done():
                failed += await _end_rehearsal(daemon, narrator)
        running.cancel()


def _settings(setup: Setup, exchange: Exchange, folder: Path, http: HttpSettings) -> Settings:
    """The user's risk, alerts and receivers, on the simulated exchange."""
    on_simulator = {
        "ws_url": exchange.ws_url,
        "info_url": exchange.info_url,
        "dexes": DEXES,
        "stale_after": STALE_AFTER,
        "sampling": {"leaderboard": exchange.leaderboard_url},
    }
    return Settings.model_validate(
        {
            **setup.sections,
            "receivers": setup.receivers,
            "exchange": on_simulator,
            "interval": PUSH,
            "storage": {"path": folder, "record": setup.record},
            "http": http,
        }
    )


@asynccontextmanager
async def _naming_failures() -> AsyncIterator[list[str]]:
    """Ends in an error if receivers were added to the list. Within a cancelled task group, that error could be lost."""
    failed: list[str] = []
    try:
        yield failed
    finally:
        if failed:
            raise click.ClickException(
                f"not every message reached {', '.join(failed)}; resolve any SIMULATED alert there by hand"
            )


async def _end_rehearsal(daemon: Daemon, narrator: "_Narrator") -> list[str]:
    """Gives the receivers that may be left with an open alert."""
    rehearsal = daemon.status.dispatcher
    assert isinstance(rehearsal, Rehearsal)
    narrator.say("Resolving what is still open.", "cyan")
    return await rehearsal.end(LAST_RESOLUTIONS)


async def _tell_story(scenario: Scenario, exchange: Exchange, narrator: "_Narrator") -> None:
    """Each stretch between two moments takes the same time here, however long it really took. A takeover is longer."""
    narrator.token = scenario.token
    narrator.say("A calm market. What is true of it every day is `info`, and wakes nobody.", "bold")
    await asyncio.sleep(CALM_BEFORE)

    moments = scenario.moments
    for moment, following in pairwise(moments):
        narrator.say(moment.story, "bold")
        pushes = round((TAKEOVER if moment.is_takeover else STORY / (len(moments) - 1)) / PUSH)
        for elapsed in np.linspace(moment.at, following.at, pushes, endpoint=False).tolist():
            _act(scenario, elapsed, exchange)
            await asyncio.sleep(PUSH)

    narrator.say(moments[-1].story, "bold")
    _act(scenario, moments[-1].at, exchange)
    await asyncio.sleep(CALM_AFTER)


def _act(scenario: Scenario, elapsed: float, exchange: Exchange) -> None:
    scenario.play(elapsed)
    on_hip3 = [name for name, token in scenario.market.tokens.items() if token.dex != "main"]
    scenario.market.set_liquidity(1.0, on_hip3)  # every story is about the main dex
    exchange.faults.down = scenario.is_down(elapsed)
    if exchange.faults.down:
        exchange.reset_sockets()


class _Narrator(Observer):
    """Prints the story, the headline and the alerts, in place of the log."""

    def __init__(self, clock: Clock, setup: Setup) -> None:
        self._setup = setup
        self.started = asyncio.Event()
        self._clock, self._start, self._console = clock, clock.now(), console()
        self.daemon: Daemon | None = None
        self.token: str | None = None  # the one that the story is about
        self._reports = 0
        self._is_heard = True

    def say(self, line: str, style: str = "") -> None:
        minutes, seconds = divmod(round(self._clock.now() - self._start), 60)
        if self._is_heard:
            try:
                self._console.print(f"{minutes}:{seconds:02}  {line}", style=style, soft_wrap=True)
            except (OSError, SystemExit):  # the terminal or the pipe has gone; rich exits for the second
                self._is_heard = False
                signal.raise_signal(signal.SIGTERM)

    def listening(self, url: str) -> None:
        self.say(
            f"SIMULATED exchange: nothing here is market data. The status page is at {url}/ and Ctrl-C stops.", "cyan"
        )
        whose = "yours" if self._setup.alerts else "the defaults"
        self.say(f"It is as thin as the real exchange. Thresholds are {whose}; only timers are shorter.", "cyan")
        names = [each.name for each in self._setup.receivers if each.type != "heartbeat"]
        if names:
            self.say(f"Alerts really go to {', '.join(names)}, marked SIMULATED. The story plays once.", "cyan")
        self.say("SaR starts below its usual, until the daemon learns how few makers small tokens have.", "cyan")
        self.started.set()

    def evaluated(self, report: Report) -> None:
        dex = report.dexes["main"]
        headline = dex.alerting.headlines.get("adjusted")
        if not headline:
            return
        if self._reports % 2 == 0:
            risk = headline.risk
            self.say(
                f"capacity {self._capacity():>4}  "
                f"SaR {percent(risk.sar):>6}  ESaR {percent(risk.esar):>6}  TSaR {usd(risk.tsar):>7}  "
                f"depth {usd(dex.alerting.depth):>7}  priced {dex.priced}/{len(dex.tokens)}{self._about_token(dex)}"
            )
        self._reports += 1

    def _capacity(self) -> str:
        capacity = self.daemon.status.step.regimes["main"].capacity if self.daemon else None
        return percent(capacity.value, 0) if capacity else "?"

    def _about_token(self, dex: DexReport) -> str:
        if self.token not in dex.tokens:
            return ""
        return f"  {self.token} open interest {usd(dex.open_interest[dex.tokens.index(self.token)])}"

    def notified(self, notification: Notification) -> None:
        remark, style = _fate(notification)
        title = f"{heading(notification)} {notification.rule} ({notification.severity}){_subject(notification)}"
        self.say(f"{title}{remark}: {in_brief(notification)}", style)


def _subject(notification: Notification) -> str:
    """Whose alert it is, unless it is the main dex's."""
    labels = notification.labels()
    if "portfolio" in labels:
        return f" for the portfolio {labels['portfolio']}"
    return "" if labels["dex"] == "main" else f" on {labels['dex']}"


def _fate(notification: Notification) -> tuple[str, str]:
    """What a pager with no filters makes of a notification, and the style for that. Only an all-clear is green."""
    if notification.severity == "info":
        return "", "dim"
    if notification.covered_by:
        return f", covered by {notification.covered_by[0].rule}", "dim"
    if notification.firing:
        return ", PAGES" if notification.reason == "first" else ", an update", "bold red"
    return "", "bold green" if heading(notification) == "RESOLVED" else "yellow"
