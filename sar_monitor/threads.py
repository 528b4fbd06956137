"""Calls that may never return, such as reading from a dead mount. They hold up neither other work nor the exit."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class _ThreadEach(Executor):
    """A pool would make calls queue, and Python waits for a pool's threads before it exits."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future = Future[T]()
        future.set_running_or_notify_cancel()

        def run() -> None:
            try:
                future.set_result(fn(*args, **kwargs))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return future


async def on_own_thread(work: Callable[[], T]) -> T:
    """Run blocking work on a new thread, which the process will not wait for at exit."""
    return await asyncio.get_running_loop().run_in_executor(_ThreadEach(), work)


class Latest(Generic[T]):
    """A value that is read afresh each time. While a read hangs, the last value serves, and nobody waits again."""

    def __init__(self, read: Callable[[], T], patience: float) -> None:
        self._read, self._patience = read, patience
        self._value: T | None = None
        self._reader: threading.Thread | None = None

    def get(self) -> T | None:
        """The value now, if it can be read within `patience` seconds, or else the last one. None before any."""
        if self._reader is None or not self._reader.is_alive():
            self._reader = threading.Thread(target=self._refresh, daemon=True)
            self._reader.start()
            self._reader.join(self._patience)
        return self._value

    def _refresh(self) -> None:
        self._value = self._read()
