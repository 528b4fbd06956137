import subprocess
import sys

import pytest

# The process stalls, so that the signal and the end of a wait reach the loop together.
STALLED = """
import asyncio, os, sys, time
from sar_monitor.cli.common import run_until_stopped
from sar_monitor.clock import at_most

def stall():
    os.kill(os.getpid(), int(sys.argv[1]))
    time.sleep(0.2)

async def work():
    asyncio.get_running_loop().call_soon(stall)
    await at_most(0.1, asyncio.Event().wait())
    await asyncio.sleep(1)
    return "went on"

print(run_until_stopped(work()))
"""


@pytest.mark.slow
@pytest.mark.parametrize("number", ["15", "2"], ids=["SIGTERM", "SIGINT"])
def test_a_signal_that_comes_just_as_a_wait_times_out_still_stops_the_work(number):
    assert subprocess.check_output([sys.executable, "-c", STALLED, number], text=True) == "None\n"
