"""From simulated cases to the table's rows: play what the shelf lacks, and judge it all."""

from itertools import groupby
from operator import attrgetter

from tests.scenarios.case import Row
from tests.scenarios.changes import victim_of
from tests.scenarios.judge import Judge
from tests.scenarios.musts import Outcome
from tests.scenarios.record import CalmRun, branch_of, market_of


def outcomes(cases, seed, size, shelf):
    """By the name of the case."""
    found = {}
    by_time = sorted(cases, key=attrgetter("calm", "after"))
    for calm, sharing in groupby(by_time, attrgetter("calm")):
        found |= _outcomes_of_run(calm, list(sharing), seed, size, shelf)
    return found


def rows(case, outcome):
    return [Row(case.name, str(must), *must.check(outcome)) for must in case.must]


def _outcomes_of_run(calm, cases, seed, size, shelf):
    calm_steps, branches = _record(calm, cases, seed, size, shelf)
    market = market_of(calm, seed, size)
    judge = Judge([sample.dex for sample in calm_steps[0].samples])
    heard, judged = {}, calm.start
    for case in cases:
        if case.changes:
            judge.take(step for step in calm_steps if judged < step.time <= branch_of(case))
            judged = branch_of(case)
            heard[case.name] = judge.branch().take(branches[case.name]).heard
    judge.take(step for step in calm_steps if judged < step.time <= max(map(_needs_calm_until, cases)))
    return {
        case.name: Outcome(_timed_from(case, heard.get(case.name, judge.heard)), victim_of(case.changes, market))
        for case in cases
    }


def _record(calm, cases, seed, size, shelf):
    """The steps of the calm run, and those of each case that leaves it."""
    run, branches = CalmRun(calm, seed, size), {}
    for case in cases:
        if case.changes:
            description = calm, seed, size, case.changes, case.after, case.lasts, case.step
            branches[case.name] = shelf.load(description)
            if branches[case.name] is None:
                branches[case.name] = run.play(case)
                shelf.save(description, branches[case.name])

    calm_steps, until = shelf.load((calm, seed, size)), max(map(_needs_calm_until, cases))
    if calm_steps is None or calm_steps[-1].time < until:
        run.play_until(until)
        calm_steps = run.steps
        shelf.save((calm, seed, size), calm_steps)
    return calm_steps, branches


def _needs_calm_until(case):
    return branch_of(case) if case.changes else case.began + case.lasts


def _timed_from(case, heard):
    return [each._replace(time=each.time - case.began) for each in heard]
