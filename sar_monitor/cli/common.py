"""What the commands share: their options, their errors, and running until a signal."""

import asyncio
import os
import signal
import socket
import threading
from collections.abc import Collection, Coroutine
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from sar_monitor import config
from sar_monitor.config.document import Key
from sar_monitor.hyperliquid import PlanError
from sar_monitor.logs import log
from sar_monitor.storage import StorageRefused
from sar_monitor.threads import on_own_thread
from sar_monitor.web import ListenError

T = TypeVar("T")

STOP_WITHIN = 4.5
SIMULATED = "SIMULATED.txt"

# The settings that hold secrets, which a command leaves unread if it has no use for them.
RECEIVERS: Key = ("receivers",)
NODE: Key = ("exchange", "node_url")

config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The settings file. Without one, every setting has its default.",
)


class BadSettings(click.ClickException):
    exit_code = 2


def load_settings(path: Path | None, *, without: Collection[Key] = ()) -> config.Settings:
    try:
        return config.load(path, without=without)
    except config.SettingsError as error:
        raise BadSettings(str(error)) from None


def mark_simulated(folder: Path) -> None:
    (folder / SIMULATED).write_text("This folder comes from sar-monitor demo. Nothing in it is market data.\n")


def is_simulated(folder: Path) -> bool:
    """Whether a storage folder comes from `demo --keep`."""
    return os.path.exists(folder / SIMULATED)  # noqa: PTH110  # `Path.exists` raises in a folder that cannot be read


class _Loop(asyncio.SelectorEventLoop):
    """Looks each name up on its own thread. In the shared pool, a page would queue behind queries of the history."""

    async def getaddrinfo(self, host: Any, port: Any, **options: int) -> Any:
        hints = [options.get(name, 0) for name in ("family", "type", "proto", "flags")]
        return await on_own_thread(partial(socket.getaddrinfo, host, port, *hints))


def run_until_stopped(work: Coroutine[Any, Any, T], stop_within: float = STOP_WITHIN) -> T | None:
    """The work's result, or None if SIGTERM or SIGINT ended it first."""

    async def stoppable() -> T | None:
        def stop() -> None:
            # `task.cancelling()` cannot tell a second signal: it is also true as one of the work's own waits times out.
            if not last_resort.is_alive():
                last_resort.start()
                task.cancel()

        # Python waits for its threads, and one can hang on a dead disk.
        last_resort = threading.Timer(stop_within, os._exit, [0])
        last_resort.daemon = True
        task = asyncio.ensure_future(work)
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop)
        await asyncio.wait([task])
        return None if task.cancelled() else task.result()

    try:
        with asyncio.Runner(loop_factory=_Loop) as runner:
            return runner.run(stoppable())
    except Exception as error:
        raise _explained(error) from None


def run_to_end(work: Coroutine[Any, Any, T]) -> T:
    """The work's result. A signal that ends it first aborts the command."""
    result = run_until_stopped(work)
    if result is None:
        raise click.Abort
    return result


def _explained(error: BaseException) -> click.ClickException:
    """An error as the command line shows it. An unexpected one is also logged with its traceback."""
    if isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:
        return _explained(error.exceptions[0])
    if isinstance(error, click.ClickException):
        return error
    if isinstance(error, PlanError):
        return BadSettings(str(error))
    if isinstance(error, ListenError | StorageRefused):
        return click.ClickException(str(error))
    log.critical("stopping on an internal error", exc_info=error)
    return click.ClickException("internal error; the log above has the details")
