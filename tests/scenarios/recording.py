"""What playing gives to judging, and the folder that keeps it. Files hold plain values, to outlast changes of class."""

import hashlib
import pickle
from typing import NamedTuple

from sar_monitor.evaluation import Method, Sample

MINUTE = 60.0
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONDAY = 1_767_571_200.0  # 2026-01-05, 00:00 UTC


class Step(NamedTuple):
    """One evaluation."""

    length: float  # the seconds that it stands for
    samples: list[Sample]  # one of each dex
    restarted: bool = False  # the daemon was down before it

    @property
    def time(self):
        return self.samples[0].time


class Shelf:
    """Keeps steps under a description of all that they were played from. With no folder, it keeps nothing."""

    def __init__(self, folder=None):
        self._folder = folder

    def load(self, description):
        """None if they were never saved."""
        if not self._folder or not self._path(description).exists():
            return None
        plain = pickle.loads(self._path(description).read_bytes())
        return [Step(length, list(map(_sample, samples)), restarted) for length, samples, restarted in plain]

    def save(self, description, steps):
        if not self._folder:
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        plain = [(step.length, list(map(_plain, step.samples)), step.restarted) for step in steps]
        unfinished = self._path(description).with_suffix(".part")
        unfinished.write_bytes(pickle.dumps(plain))
        unfinished.replace(self._path(description))

    def _path(self, description):
        return self._folder / f"{hashlib.sha256(repr(description).encode()).hexdigest()[:16]}.pkl"


def _plain(sample):
    return sample.time, sample.dex, tuple(sample.method), sample.tokens, sample.figures, sample.columns


def _sample(plain):
    time, dex, method, *rest = plain
    return Sample(time, dex, Method(*method), *rest)
