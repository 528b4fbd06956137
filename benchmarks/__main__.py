"""Runs the benchmarks that are named, or all of them."""

import argparse
import os
import platform
from importlib import import_module

from benchmarks.against import compare
from benchmarks.common import MEASURE_WIDTH, NAME_WIDTH, Lengths
from sar_monitor import logs

ALL = ["frames", "evaluation", "node", "replay", "calibrate", "start", "memory", "paging", "daemon"]
QUICK = ["evaluation", "replay"]
QUICK_LENGTHS = Lengths(seconds=30, minutes=3, days=2, history=2)
ROUNDS, QUICK_ROUNDS = 3, 2


def positive(text):
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def arguments():
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(ALL)}")
    parser.add_argument("--against", metavar="COMMIT", help="run this commit beside the working tree, and give ratios")
    parser.add_argument("--quick", action="store_true", help=f"short runs, by default of {' and '.join(QUICK)}")
    parser.add_argument("--rounds", type=positive, help="in which each tree is measured, with --against")
    parser.add_argument("--seconds", type=positive, help="for which the running daemon is timed")
    parser.add_argument("--minutes", type=positive, help="that are recorded and replayed")
    parser.add_argument("--days", type=positive, help="that are simulated to measure memory")
    parser.add_argument("--history", type=positive, help="days that are calibrated on")
    given = parser.parse_args()
    for name in given.names:
        if name not in ALL:
            parser.error(f"there is no benchmark called {name}")
    return given


def alone(names, lengths):
    for name in names:
        for measure, value in import_module(f"benchmarks.{name}").run(lengths):
            yield f"{name:<{NAME_WIDTH}}{measure:<{MEASURE_WIDTH}}{value}"


def main():
    given = arguments()
    names, lengths, rounds = (QUICK, QUICK_LENGTHS, QUICK_ROUNDS) if given.quick else (ALL, Lengths(), ROUNDS)
    names, rounds = given.names or names, given.rounds or rounds
    lengths = lengths._replace(**{key: value for key in Lengths._fields if (value := getattr(given, key))})

    logs.configure("error")
    print(f"Python {platform.python_version()} on {platform.machine()}, with a load of {os.getloadavg()[0]:.1f}")
    lines = compare(given.against, names, lengths, rounds) if given.against else alone(names, lengths)
    for line in lines:
        print(line, flush=True)


if __name__ == "__main__":
    main()
