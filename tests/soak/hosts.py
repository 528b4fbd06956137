"""The daemon under test: as a process of its own in real time, or in this process on the injected clock."""

import asyncio
import gc
import os
import signal
import sys
from contextlib import AsyncExitStack
from pathlib import Path

import psutil

from tests.support.daemons import Served, free_port, process, running, write_config
from tests.support.virtual_time import LoopClock, until


class Host(Served):
    def __init__(self, folder, exchange, settings):
        self.folder, self.exchange, self.stack = folder, exchange, AsyncExitStack()
        listen = f"127.0.0.1:{free_port()}"
        self.url = f"http://{listen}"
        self.settings = settings | {
            "http": {"listen": listen},
            "storage": settings["storage"] | {"path": str(folder / "data")},
        }

    async def stop(self):
        await self.stack.aclose()

    def usage(self):
        own = psutil.Process(self.pid)
        disk = sum(path.stat().st_size for path in (self.folder / "data").rglob("*") if path.is_file())
        return {
            "files and sockets": own.num_fds(),
            "threads": own.num_threads(),
            "memory MiB": own.memory_info().rss / 2**20,
            "disk MB": disk / 1e6,
        }


class Process(Host):
    async def start(self):
        self.step_clock(0)
        command = (
            sys.executable,
            Path(__file__).with_name("stepped.py"),
            "run",
            "--config",
            write_config(self.folder, self.exchange, **self.settings),
        )
        # Through a pipe, so that the log is not on the disk that fills.
        self.child = await self.stack.enter_async_context(
            process(*command, cwd=self.folder, stderr=asyncio.subprocess.PIPE)
        )
        self.pid, self._logging = self.child.pid, asyncio.create_task(self._keep_log())
        await until(lambda: self.answers("/-/healthy"))

    async def _keep_log(self):
        with (self.folder / "log.jsonl").open("ab", buffering=0) as log:
            async for line in self.child.stderr:
                log.write(line)

    def signal(self, number):
        self.child.send_signal(number)

    def reload(self):
        self.signal(signal.SIGHUP)

    def step_clock(self, seconds):
        (new := self.folder / "clock-step.new").write_text(str(seconds))
        new.replace(self.folder / "clock-step")

    async def terminate(self):
        """Whether SIGTERM ends it cleanly and in time."""
        self.signal(signal.SIGTERM)
        await asyncio.wait([asyncio.create_task(self.child.wait())], timeout=5)
        return self.child.returncode == 0


class Inside(Host):
    pid = os.getpid()

    def __init__(self, folder, exchange, settings, clock=None):
        super().__init__(folder, exchange, settings)
        self._clock = clock or LoopClock()

    async def start(self):
        self._handle = await self.stack.enter_async_context(running(self.exchange, self._clock, **self.settings))

    def reload(self):
        self._handle.daemon.reload()

    def step_clock(self, seconds):
        self._clock.step = seconds

    async def terminate(self):
        await self.stop()
        return True

    def usage(self):
        gc.collect()
        return super().usage() | {"tasks": len(asyncio.all_tasks())}
