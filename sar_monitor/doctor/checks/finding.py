"""The verdict on one assumption."""

from collections.abc import Iterable
from typing import NamedTuple

from sar_monitor.text import printable

MAX_PROBLEMS = 4


class Finding(NamedTuple):
    name: str
    passed: bool
    detail: str


def judge(name: str, problems: Iterable[str], otherwise: str) -> Finding:
    """It fails if there is any problem. The detail is safe to print, whatever the exchange put in it."""
    distinct = list(dict.fromkeys(problems))
    shown = distinct[:MAX_PROBLEMS]
    if len(distinct) > len(shown):
        shown.append(f"and {len(distinct) - len(shown)} more")
    return Finding(name, not distinct, printable("; ".join(shown) or otherwise))


def failed(name: str, problem: str) -> Finding:
    return judge(name, [problem], "")


def passed(name: str, detail: str) -> Finding:
    return judge(name, [], detail)
