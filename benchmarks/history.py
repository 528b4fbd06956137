"""A long past, made by repeating a few evaluations of the moving market."""

from dataclasses import replace
from itertools import cycle

from benchmarks.common import HOUR, MINUTE
from sar_monitor.evaluation import evaluate, method_of, sample_of
from sar_monitor.regime import memory_of

DIFFERENT = 5


def some_moments(feeder):
    """For each of a few pushes, a sample of every dex."""
    moments = []
    for _ in range(DIFFERENT):
        feeder.push()
        report = evaluate(feeder.ingest.market, feeder.settings, feeder.now)
        moments.append([sample_of(dex, feeder.now, method_of(feeder.settings)) for dex in report.dexes.values()])
    return moments


def repeated(moments, times):
    for time, samples in zip(times, cycle(moments)):
        for sample in samples:
            yield replace(sample, time=time)


def as_recalled(moments, settings, start, end):
    """What a daemon that starts at `end` reads: every minute of the last day, and before that one an hour."""
    recent = int(end - memory_of(settings))
    return repeated(moments, [*range(int(start), recent, HOUR), *range(recent, int(end), MINUTE)])
