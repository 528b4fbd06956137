import asyncio
import gc
import signal
import sys
import time
from functools import partial
from pathlib import Path

import click

from sar_monitor import config, logs
from sar_monitor.cli.common import BadSettings, config_option, is_simulated, load_settings, run_until_stopped
from sar_monitor.cli.log_stream import LogStream
from sar_monitor.cli.sighup import hangups
from sar_monitor.cli.surroundings import leave_at_once
from sar_monitor.clock import Clock, at_most
from sar_monitor.daemon import Daemon
from sar_monitor.storage import StorageRefused
from sar_monitor.threads import any_call_running, on_own_thread

FIRST_LOOK = 1.0  # seconds to wait for the data folder, which may be on a dead mount
SETTLE = 0.25  # seconds for which reloaded settings must stay the same


@click.command("run")
@config_option
@click.option(
    "--log-level", type=click.Choice(["debug", "info", "warning", "error"]), default="info", show_default=True
)
def command(config_path: Path | None, log_level: str) -> None:
    """Watch the exchange, serve metrics and send alerts. SIGHUP reloads the settings."""
    logs.configure(log_level)
    try:
        run_until_stopped(_run(load_settings(config_path), config_path))
    except click.ClickException as error:
        if any_call_running() and isinstance(sys.stderr, LogStream):
            error.show()
            leave_at_once(error.exit_code)
        raise
    finally:
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # on its way out, Python would put the fatal default back
        if isinstance(sys.stderr, LogStream):
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
    logs.log.info("stopped")
    leave_at_once(0)


def _refuse_simulated(folder: Path) -> None:
    if is_simulated(folder):
        raise StorageRefused(f"storage.path: {folder} holds the demo's simulated history; choose another")


async def _run(settings: config.Settings, path: Path | None) -> None:
    try:
        await at_most(FIRST_LOOK, on_own_thread(partial(_refuse_simulated, settings.storage.path)))
    except StorageRefused as error:
        raise BadSettings(str(error)) from None
    _log_doubts(settings)
    daemon = Daemon(settings, Clock(), read_settings=partial(_reread, path), vet_folder=_refuse_simulated)
    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGTSTP, logs.log.warning, "Ctrl-Z is ignored: a stopped monitor pages nobody")
    hangups.listener = partial(loop.call_soon_threadsafe, daemon.reload)
    if hangups.missed:
        daemon.reload()
    gc.freeze()  # the modules, which full collections would otherwise walk again and again
    try:
        await daemon.run()
    finally:
        hangups.listener = None


def _reread(path: Path | None) -> config.Settings:
    """The settings, unless something seems to be in the middle of writing them or their secret files."""
    settings = config.load(path)
    if path is None:
        return settings
    if not settings.model_fields_set:
        raise config.SettingsError(f"{path}: empty, as if half written; to run on the defaults, restart")
    time.sleep(SETTLE)
    if config.load(path) != settings:
        raise config.SettingsError(f"{path}: still being written; reload again when it is complete")
    _log_doubts(settings)
    return settings


def _log_doubts(settings: config.Settings) -> None:
    for doubt in config.doubts_about(settings, Clock().wall()):
        logs.log.warning("a setting looks like a mistake", **doubt._asdict())
