"""Calls that may never return, such as reading from a dead mount. They hold up neither other work nor the exit."""

import asyncio
import errno
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

T = TypeVar("T")


_running: set[object] = set()


def any_call_running() -> bool:
    """Whether a thread is in the middle of a call. Python would kill it at exit, which can abort the process."""
    return bool(_running)


def _call(future: Future[T], work: Callable[[], T]) -> None:
    _running.add(future)
    try:
        settle = partial(future.set_result, work())
    except Exception as error:
        settle = partial(future.set_exception, error)
    _running.discard(future)
    settle()


def _start(target: Callable[[], None], name: str | None = None) -> None:
    try:
        threading.Thread(target=target, name=name, daemon=True).start()
    except RuntimeError as error:  # the host's limit on threads
        raise OSError(errno.EAGAIN, str(error)) from None


class _ThreadEach(Executor):
    """A pool would make calls queue, and Python waits for a pool's threads before it exits."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future = Future[T]()
        future.set_running_or_notify_cancel()
        _start(partial(_call, future, partial(fn, *args, **kwargs)))
        return future


async def on_own_thread(work: Callable[[], T]) -> T:
    """Run blocking work on a new thread, which the process will not wait for at exit."""
    return await asyncio.get_running_loop().run_in_executor(_ThreadEach(), work)


class Worker(Executor):
    """One thread, which makes calls in order. The process will not wait for it at exit."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._calls: SimpleQueue[Callable[[], None] | None] | None = None  # None while there is no thread

    async def do(self, work: Callable[[], T]) -> T:
        """The work is done even if the caller is cancelled."""
        return await asyncio.get_running_loop().run_in_executor(self, work)

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        if self._calls is None:
            calls = SimpleQueue[Callable[[], None] | None]()
            _start(partial(self._serve, calls), self._name)
            self._calls = calls
        future = Future[T]()
        future.set_running_or_notify_cancel()
        self._calls.put(partial(_call, future, partial(fn, *args, **kwargs)))
        return future

    def stop(self) -> None:
        calls, self._calls = self._calls, None
        if calls:
            calls.put(None)

    @staticmethod
    def _serve(calls: SimpleQueue[Callable[[], None] | None]) -> None:
        while call := calls.get():
            call()


@contextmanager
def if_slow(seconds: float, tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` if the block is still waiting after so long. The block goes on."""
    timer = asyncio.get_running_loop().call_later(seconds, tell)
    try:
        yield
    finally:
        timer.cancel()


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
