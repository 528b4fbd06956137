"""Nothing that can hang is waited for."""

import asyncio
import json
import os
import threading

from sar_monitor.cli import log_stream
from sar_monitor.cli.common import run_to_end
from sar_monitor.threads import Latest


def test_a_name_is_looked_up_while_the_shared_threads_are_all_busy():
    async def look_up():
        loop, done = asyncio.get_running_loop(), threading.Event()
        for _ in range(40):
            loop.run_in_executor(None, done.wait)
        try:
            async with asyncio.timeout(10):
                return await loop.getaddrinfo("127.0.0.1", 80)
        finally:
            done.set()

    assert run_to_end(look_up())[0][4] == ("127.0.0.1", 80)


def test_the_last_value_serves_while_a_read_hangs_and_no_second_read_is_started():
    mount, reads = threading.Event(), []

    def read():
        reads.append(mount.wait())
        return len(reads)

    latest = Latest(read, patience=0.5)
    mount.set()
    assert latest.get() == 1
    mount.clear()
    threads = set(threading.enumerate())
    assert [latest.get() for _ in range(5)] == [1] * 5
    assert len(set(threading.enumerate()) - threads) == 1
    mount.set()


def test_a_reader_that_comes_back_gets_the_latest_lines_and_a_count_of_the_rest(monkeypatch):
    monkeypatch.setattr(log_stream, "MAX_BACKLOG", 10_000)
    reading, writing = os.pipe()
    stream = log_stream.LogStream(writing, "utf-8")
    for number in range(2_000):
        stream.write(json.dumps({"number": number, "padding": "x" * 100}) + "\n")
    lines = []
    with os.fdopen(reading) as reader, os.fdopen(writing, "w"):
        while not lines or lines[-1].get("number") != 1_999:
            lines.append(json.loads(reader.readline()))
    dropped = sum(line.get("lines", 0) for line in lines)
    assert 0 < dropped == 2_000 - sum("number" in line for line in lines)
