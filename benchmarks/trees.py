"""A copy of the project, the working tree or a commit, whose code is run in processes of its own."""

import os
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]

# A child inherits its parent's peak memory, so a fresh interpreter starts the command and reports on it.
RUN_AND_REPORT = """
import os, subprocess, sys
command = [sys.executable, "-c", "from sar_monitor.cli import main; main()", *sys.argv[1:]]
child = subprocess.Popen(command, stdout=sys.stderr)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Usage(NamedTuple):
    cpu: float  # seconds
    peak: float  # MiB
    output: str


class Tree(NamedTuple):
    name: str
    root: Path

    def python(self, *arguments, cwd=None):
        """The finished process. It finds this tree's packages before the installed ones, and keeps their bytecode."""
        environment = os.environ | {"PYTHONPATH": str(self.root), "PYTHONDONTWRITEBYTECODE": ""}
        command = [sys.executable, *map(str, arguments)]
        result = subprocess.run(command, cwd=cwd or self.root, env=environment, capture_output=True, text=True)
        if result.returncode:
            sys.exit(f"A run of {self.name} failed:\n{result.stderr}")
        return result

    def sar_monitor(self, *arguments, cwd):
        result = self.python("-c", RUN_AND_REPORT, *arguments, cwd=cwd)
        cpu, peak = map(float, result.stdout.split())
        return Usage(cpu, peak, result.stderr)

    def loading(self, command, cwd):
        """The CPU seconds that a command takes to load, once it is compiled, as pip leaves it."""
        self.sar_monitor(command, "--help", cwd=cwd)
        return self.sar_monitor(command, "--help", cwd=cwd).cpu


WORKING = Tree("the working tree", ROOT)


def export(commit, folder):
    """The commit's files in a new folder. It shares this environment, so both trees run on the same libraries."""
    archive = subprocess.run(["git", "archive", "--end-of-options", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"{commit} cannot be exported: {archive.stderr.decode().strip()}")
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    if not (folder / "benchmarks/start.py").exists():
        sys.exit(f"{commit} is too old: it lacks the benchmarks that a comparison runs")

    required = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]
    if missing := [each for each in required if not _is_installed(each)]:
        subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *missing], check=True)
    return Tree(commit, folder)


def _is_installed(requirement):
    return bool(list(metadata.distributions(name=re.match(r"[\w.-]+", requirement)[0])))
