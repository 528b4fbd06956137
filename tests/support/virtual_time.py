"""An event loop whose clock jumps to the next timer whenever nothing else can happen.

Sockets stay real. Loopback delivers as it sends, so an idle selector means that every task in this process is
waiting for time to pass. Hours of back-off then take milliseconds, and a busy machine cannot make a book stale.
"""

import asyncio
import selectors

from sar_monitor.clock import Clock

EPOCH = 1_790_000_000.0


class _JumpingSelector(selectors.DefaultSelector):
    def __init__(self, patience):
        super().__init__()
        self.patience = patience
        self.elapsed = 0.0
        self.threads = 0

    def select(self, timeout=None):
        if timeout is None or timeout <= 0:
            return super().select(timeout)
        if self.threads:  # work on a thread takes no virtual time
            return super().select(0.05)
        # Before a long jump, give the kernel a moment in case it deferred a delivery.
        events = super().select(self.patience if timeout > 0.5 else 0)
        if not events:
            self.elapsed += timeout
        return events


class VirtualTimeLoop(asyncio.SelectorEventLoop):
    def __init__(self, patience=0.001):
        self._jumper = _JumpingSelector(patience)
        super().__init__(self._jumper)
        self._clock_resolution = 1e-6  # the default is finer than a float can step after a few virtual months

    def time(self):
        return self._jumper.elapsed

    def hold(self):
        """Time stands still and sockets are served, for a program outside the loop, such as a browser."""
        self._jumper.threads += 1

    def release(self):
        self._jumper.threads -= 1

    def run_in_executor(self, executor, func, *args):
        future = super().run_in_executor(executor, func, *args)
        self._jumper.threads += 1
        future.add_done_callback(self._thread_done)
        return future

    def _thread_done(self, _):
        self._jumper.threads -= 1

    async def shutdown_default_executor(self, *args):
        self._jumper.threads += 1
        await super().shutdown_default_executor(*args)


class LoopClock(Clock):
    """Reads the running loop's time. Add to `step` to move the system clock alone."""

    def __init__(self, epoch=EPOCH):
        self._loop = asyncio.get_running_loop()
        self._epoch = epoch
        self.step = 0.0

    def now(self):
        return self._epoch + self._loop.time()

    def wall(self):
        return self.now() + self.step


async def until(condition, within=60.0, every=0.1):
    """Wait for `condition()` to be truthy and return it. `within` is in the loop's seconds, virtual or real."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + within
    while True:
        result = condition()
        if asyncio.iscoroutine(result):
            result = await result
        if result:
            return result
        assert loop.time() < deadline, f"still not true after {within} s"
        await asyncio.sleep(every)
