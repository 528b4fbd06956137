"""Things outside the project that some tests need. A missing one skips the test, except in CI, where it fails."""

import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def _missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    return shutil.which(name, path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])) or _missing(
        f"{name} is not installed"
    )


def capture(name):
    """The text of a real Hyperliquid reply."""
    return capture_path(name).read_text()


def capture_path(name):
    """These are other people's recordings, so they live outside the project."""
    path = ROOT.parent / "shared" / "captures" / name
    return path if path.exists() else _missing("the real captures are not at ../shared/captures")
