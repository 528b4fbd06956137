"""The `calibrate` command on a month of the main dex."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import DAY
from benchmarks.trees import WORKING

# Any tree runs this, so the names in it must stay.
STORE = """
import pathlib, sys
from benchmarks.start import store_history
store_history(pathlib.Path(sys.argv[1]), int(sys.argv[2]))
"""
PAGES = 4.3  # in the whole history, which for a month is the default of one a week
# The history is calm, so one rule is set to page far too often. Otherwise there would be no threshold to search for.
SETTINGS = "alerts: {rules: {SlippageAtRiskHigh: {threshold: 1%}}}"


def prepare(tree, folder, lengths):
    tree.python("-c", STORE, folder / "data", lengths.history * DAY)
    (folder / "strict.yaml").write_text(SETTINGS)


def measure(tree, folder, lengths):
    tree.loading("calibrate", cwd=folder)
    budget = f"{PAGES}/{lengths.history}d"
    used = tree.sar_monitor("calibrate", "--config", "strict.yaml", "--budget", budget, cwd=folder)
    assert "pages of the 4 allowed" in used.output, used.output
    loosened = re.findall(r"^    \w+: \{", used.output, re.MULTILINE)
    yield f"{lengths.history} days of the main dex", f"{used.cpu:.1f} s"
    yield "  peak memory", f"{used.peak:.0f} MiB"
    yield "  rules for which it searched a threshold", str(len(loosened))


def run(lengths):
    with TemporaryDirectory() as name:
        prepare(WORKING, Path(name), lengths)
        yield from measure(WORKING, Path(name), lengths)
