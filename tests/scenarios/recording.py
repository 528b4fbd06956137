"""What stage 1 gives to stage 2. Files hold plain values, so they outlast changes to the classes."""

import pickle
from typing import NamedTuple

from sar_monitor.evaluation import Method, Sample

MINUTE = 60.0
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONDAY = 1_767_571_200.0  # 2026-01-05, 00:00 UTC, when every run starts

Steps = list[list[Sample]]  # each step has a sample of every dex


class Incident(NamedTuple):
    name: str
    branch: float  # the seconds of the calm run that come before its steps
    began: float  # a Unix time; the steps before it are calm
    token: str | None
    steps: Steps


class Recording(NamedTuple):
    calm: Steps
    incidents: list[Incident]


def time_of(step):
    return step[0].time


def is_saved(folder, seed):
    return all(path.exists() for path in _paths(folder, seed))


def save(recording, folder, seed):
    folder.mkdir(parents=True, exist_ok=True)
    calm, incidents = _paths(folder, seed)
    calm.write_bytes(pickle.dumps(_plain(recording.calm)))
    plain = [each._replace(steps=_plain(each.steps))._asdict() for each in recording.incidents]
    incidents.write_bytes(pickle.dumps(plain))


def load(folder, seed):
    calm, incidents = (pickle.loads(path.read_bytes()) for path in _paths(folder, seed))
    return Recording(_samples(calm), [Incident(**each | {"steps": _samples(each["steps"])}) for each in incidents])


def _paths(folder, seed):
    return folder / f"calm-{seed}.pkl", folder / f"incidents-{seed}.pkl"


def _plain(steps):
    return [[(s.time, s.dex, tuple(s.method), s.tokens, s.figures, s.columns) for s in step] for step in steps]


def _samples(steps):
    return [[Sample(time, dex, Method(*method), *rest) for time, dex, method, *rest in step] for step in steps]
