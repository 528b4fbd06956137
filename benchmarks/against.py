"""A commit and the working tree, measured in turns. Neither imports the other's code."""

import re
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from benchmarks import calibrate, replay
from benchmarks.common import MEASURE_WIDTH, NAME_WIDTH
from benchmarks.trees import WORKING, export

NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")
TARGET = re.compile(r" \(target[^)]*\)")


def compare(commit, names, lengths, rounds):
    """Gives the lines of a table."""
    with TemporaryDirectory() as scratch:
        theirs = export(commit, Path(scratch, "tree"))
        yield _line("", f"the median of {rounds}, and the working tree's over the commit's", commit, "working", "ratio")
        for name in names:
            with TemporaryDirectory() as folder:
                before, after = in_turns(_runners(name, theirs, folder, lengths), rounds)
            for row in side_by_side(before, after):
                yield _line(name, *row)


def _runners(name, theirs, scratch, lengths):
    """For the commit and for the working tree, a function that gives (measure, value) pairs."""

    def prepared(benchmark, tree):
        folder = Path(mkdtemp(dir=scratch))
        benchmark.prepare(tree, folder, lengths)
        return folder

    trees = (theirs, WORKING)
    if name == "replay":  # both read what the commit has recorded
        recording = prepared(replay, theirs)
        return [partial(replay.measure, tree, recording, lengths) for tree in trees]
    if name == "calibrate":  # each reads history in its own format, with the figures that its rules need
        return [partial(calibrate.measure, tree, prepared(calibrate, tree), lengths) for tree in trees]
    return [partial(_own_benchmark, tree, name, lengths) for tree in trees]


def _own_benchmark(tree, name, lengths):
    options = ("--seconds", lengths.seconds, "--minutes", lengths.minutes, "--days", lengths.days)
    for line in tree.python("-m", "benchmarks", name, *options).stdout.splitlines():
        if line[:NAME_WIDTH].strip() == name:
            rest = line[NAME_WIDTH:]
            yield rest[:MEASURE_WIDTH].rstrip(), rest[MEASURE_WIDTH:]


def in_turns(runners, rounds):
    """Each runner's pairs from all rounds. They swap places each round, so that a drifting machine favours neither."""
    results = [[] for _ in runners]
    turns = list(zip(runners, results, strict=True))
    for _ in range(rounds):
        for runner, pairs in turns:
            pairs.extend(runner())
        turns.reverse()
    return results


def side_by_side(before, after):
    """(measure, the commit's value, the working tree's, their ratio). A measure that one side lacks has no ratio."""
    names = {_key(measure): TARGET.sub("", measure) for measure, _ in [*before, *after]}
    for key, name in names.items():
        old, new = _median(before, key), _median(after, key)
        yield name, old or "-", new or "-", _ratio(old, new)


def _key(measure):
    """Its words, since targets and counts may differ between trees."""
    return NUMBER.sub("", TARGET.sub("", measure)).strip()


def _median(pairs, key):
    """Of an even number, the lower."""
    values = sorted((value for measure, value in pairs if _key(measure) == key), key=_number)
    return values[(len(values) - 1) // 2] if values else ""


def _number(value):
    """The last one, which in a series is where it ended."""
    numbers = NUMBER.findall(value)
    return float(numbers[-1].replace(",", "")) if numbers else 0.0


def _ratio(old, new):
    same_unit = NUMBER.split(old)[-1] == NUMBER.split(new)[-1]
    return f"{_number(new) / _number(old):.2f}" if new and same_unit and _number(old) else "-"


def _line(name, measure, old, new, ratio):
    return f"{name:<{NAME_WIDTH}}{measure:<62} {old:>16}  {new:>16}  {ratio:>6}"
