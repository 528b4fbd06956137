"""Whatever a release offered to other programs is still offered. Additions pass, so long as they are optional.

`released/` holds a list for each release, one promise a line. Never edit one to make this test pass. If a line is
missing only because the simulated story no longer shows it, mend the story in `daemon.py`.

To add a release, first make sure that its new things are seen. Commands, flags, settings and `risk` are found by
themselves. A route or a query parameter goes in `routes.py`, a type of receiver in `payloads.py`, and a rule must
fire in `daemon.py`. Then, in a checkout of the release:

    python -m tests.promises > tests/promises/released/VERSION.txt
"""

from pathlib import Path

import pytest

from tests.promises.offer import broken, collect

RELEASES = sorted(Path(__file__).with_name("released").glob("*.txt"))
FUNCTION = {"python f", "python f takes x by name", "python f requires x"}


@pytest.mark.slow
def test_everything_that_was_released_is_still_offered():
    assert RELEASES
    today = collect()
    problems = [
        f"{release.stem}: {problem}"
        for release in RELEASES
        for problem in broken(set(release.read_text().splitlines()), today)
    ]
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize(
    ("today", "problems"),
    [
        (FUNCTION | {"python f takes y by name"}, []),
        (FUNCTION | {"python g", "python g requires y"}, []),
        (FUNCTION - {"python f requires x"}, []),
        (FUNCTION | {"python f requires y"}, ["new demand: python f requires y"]),
        ({"python f"}, ["gone: python f takes x by name"]),
    ],
    ids=["optional parameter", "new function", "made optional", "required parameter", "removed parameter"],
)
def test_only_a_removal_or_a_new_demand_breaks_a_promise(today, problems):
    assert broken(FUNCTION, today) == problems
