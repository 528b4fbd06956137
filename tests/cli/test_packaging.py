"""The product as users install it, away from the checkout and from the development tools."""

import asyncio
import shutil
import signal
import subprocess
import sys

import pytest

from tests.support import needs
from tests.support.daemons import finished, process
from tests.support.length import length

pytestmark = pytest.mark.realtime

INSTALLER = length(short="uv", full="pip")  # users have pip, but uv takes a tenth of the time


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def source(tmp_path, kind):
    """What to give pip. The git repository is a new one, so that it holds the working tree as it is now."""
    copy = tmp_path / "source"
    ignored = shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__", "data")
    shutil.copytree(needs.ROOT, copy, ignore=ignored)
    if kind == "wheel":
        run(sys.executable, "-m", "build", "--installer", INSTALLER, "--outdir", tmp_path / "dist", copy)
        return next((tmp_path / "dist").glob("*.whl"))
    git = (needs.program("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init", "-q"), ("add", "."), ("commit", "-qm", "Test")):
        run(*git, *step, cwd=copy)
    return f"git+{copy.as_uri()}"


def install(venv, package):
    if INSTALLER == "pip":
        run(sys.executable, "-m", "venv", venv)
        run(venv / "bin/pip", "install", "--quiet", "--no-compile", package)
    else:
        run(sys.executable, "-m", "venv", "--without-pip", venv)
        run(needs.program("uv"), "pip", "install", "--quiet", "--python", venv, package)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["wheel", "git"])
async def test_the_demo_runs_from_an_installed_package(tmp_path, kind):
    install(tmp_path / "venv", source(tmp_path, kind))
    demo = (tmp_path / "venv/bin/sar-monitor", "demo", "--listen", "127.0.0.1:0")
    async with process(*demo, cwd=tmp_path, stdout=asyncio.subprocess.PIPE) as child:
        async for line in child.stdout:
            if b"priced 178/178" in line:
                child.send_signal(signal.SIGINT)
                break
        assert child.returncode is None
        assert await child.wait() == 0

    code, _, err = await finished(demo[0], "validate", cwd=tmp_path)
    assert (code, err) == (
        1,
        "Error: validate needs the research extra. In a clone of sar_monitor, run: pip install '.[research]'\n",
    )
