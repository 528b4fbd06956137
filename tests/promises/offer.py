"""Today's offer, and how it is held against a released one."""

import asyncio
from pathlib import Path

from tests.promises import commands, daemon, library, settings
from tests.support.virtual_time import VirtualTimeLoop

REQUIRES = " requires "


def collect():
    """Every line of today's offer. It leaves files in the current folder."""
    with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        served = runner.run(daemon.offer())
    return {
        *served,
        *commands.usage(),
        *commands.outputs_of_the_past(),  # from what that daemon stored
        *commands.refusals(),
        *asyncio.run(commands.live_runs()),
        *settings.offer(),
        *library.offer(),
    }


def broken(released, today):
    """What a program written for the release would trip over.

    A line of the form "X requires Y" works the other way round from the rest. It may go, since Y has then become
    optional or has lost its own line too. It may not appear for an X that was released without it.
    """
    gone = [line for line in released - today if REQUIRES not in line and _can_be_seen_here(line)]
    demands = [line for line in today - released if REQUIRES in line and line.partition(REQUIRES)[0] in released]
    return sorted([f"gone: {line}" for line in gone] + [f"new demand: {line}" for line in demands])


def _can_be_seen_here(line):
    return Path("/proc").exists() or not line.startswith("metric process_")
