import signal
import subprocess
import sys

import pytest

# Sends itself SIGHUP as the first library is imported. `--help` makes sure that nothing connects.
PROGRAM = """
import atexit, signal, sys

signal.signal(signal.SIGHUP, signal.SIG_DFL)
sys.addaudithook(lambda event, args: event == "import" and args[0] == "click" and signal.raise_signal(signal.SIGHUP))
from sar_monitor.cli import hangups, main

atexit.register(lambda: print("missed", hangups.missed))
main()
"""


@pytest.mark.parametrize(("command", "code", "ending"), [("run", 0, ["missed True"]), ("export", -signal.SIGHUP, [])])
def test_only_the_daemon_outlives_a_sighup_during_the_first_imports(command, code, ending):
    done = subprocess.run([sys.executable, "-c", PROGRAM, command, "--help"], capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1:]) == (code, ending)
