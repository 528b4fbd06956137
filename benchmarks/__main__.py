"""Runs the benchmarks that are named, or all of them."""

import argparse
import os
import platform
from importlib import import_module

from benchmarks.common import Lengths
from sar_monitor import logs

ALL = ["frames", "evaluation", "node", "replay", "start", "memory", "paging", "daemon"]


def main():
    usual = Lengths()
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(ALL)}")
    parser.add_argument("--seconds", type=int, default=usual.seconds, help="for which the running daemon is timed")
    parser.add_argument("--minutes", type=int, default=usual.minutes, help="that are recorded and replayed")
    parser.add_argument("--days", type=int, default=usual.days, help="that are simulated to measure memory")
    given = parser.parse_args()
    for name in given.names:
        if name not in ALL:
            parser.error(f"there is no benchmark called {name}")
    lengths = Lengths(given.seconds, given.minutes, given.days)

    logs.configure("error")
    print(f"Python {platform.python_version()} on {platform.machine()}, with a load of {os.getloadavg()[0]:.1f}")
    for name in given.names or ALL:
        for measure, value in import_module(f"benchmarks.{name}").run(lengths):
            print(f"{name:<11}{measure:<72}{value}", flush=True)


if __name__ == "__main__":
    main()
