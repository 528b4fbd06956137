"""The image's steps, followed without a container engine: each absolute path is moved under a scratch root."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support import needs
from tests.support.daemons import Served, finished, free_port, process
from tests.support.length import length

pytestmark = pytest.mark.realtime


def with_uv(text):
    """The same steps with uv, and its cache, in place of pip. They then take a tenth of the time."""
    text = text.replace("python -m venv", 'uv venv --quiet --seed --python "$(command -v python)"')
    return re.sub(r"(\S+)/bin/pip install --no-cache-dir", r"uv pip install --quiet --python \1", text)


def follow(root, port):
    """Run the first stage, and return the second one's instructions."""
    text = (needs.ROOT / "Dockerfile").read_text().replace("19660", str(port))
    text = length(short=with_uv(text), full=text)
    text = re.sub(r"(?<=[ =\"])/(opt|src|etc|data)\b", rf"{root}/\1", text)
    _, build, final = ([line.split(" ", 1) for line in stage.splitlines()[1:] if line] for stage in text.split("FROM "))
    folder = Path(dict(build)["WORKDIR"])
    for instruction, rest in build:
        if instruction == "RUN":
            path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
            subprocess.run(
                rest, shell=True, check=True, cwd=folder, env=os.environ | {"PATH": path}, stdout=subprocess.DEVNULL
            )
        elif instruction == "COPY":
            *sources, target = rest.split()
            (folder / target).mkdir(parents=True, exist_ok=True)
            for source in (needs.ROOT / each for each in sources):
                if source.is_dir():
                    shutil.copytree(source, folder / target, symlinks=True, dirs_exist_ok=True)
                else:
                    shutil.copy(source, folder / target)
    shutil.rmtree(folder)
    return dict(final)


@pytest.mark.slow
async def test_the_dockerfiles_steps_build_a_daemon_that_runs_and_passes_its_health_check(tmp_path):
    daemon, port = Served(), free_port()
    final, daemon.url = follow(tmp_path, port), f"http://127.0.0.1:{port}"
    options = {"env": os.environ | {"PATH": final["ENV"].removeprefix("PATH=").replace("$PATH", os.environ["PATH"])}}
    command = json.loads(final["ENTRYPOINT"]) + json.loads(final["CMD"])
    health = json.loads(final["HEALTHCHECK"].partition("CMD ")[2])
    assert (await finished(*health, **options))[0] == 1

    async with Exchange(SimMarket.paper(6), Clock()) as exchange:
        shipped = (needs.ROOT / "deploy/container.yaml").read_text().replace("/data", f"{tmp_path}/data")
        simulated = f"interval: 1s\nexchange: {{ws_url: '{exchange.ws_url}', info_url: '{exchange.info_url}'}}\n"
        (config := Path(command[-1])).parent.mkdir(parents=True)
        config.write_text(shipped.replace("0.0.0.0:19660", f"127.0.0.1:{port}") + simulated)
        async with process(*command, **options) as child:
            await daemon.ready()
            assert (await finished(*health, **options))[0] == 0
            assert [(await daemon.get(path))[0] for path in ("/", "/static/main.js", "/docs/alerts.md")] == [200] * 3
            child.send_signal(signal.SIGTERM)
            assert await child.wait() == 0
