"""The command line: its flags, what it prints for programs to read, and its exit codes."""

import csv
import json
import os
import signal
import sys
from pathlib import Path
from subprocess import DEVNULL

import click
from click.testing import CliRunner

import sar_monitor
from sar_monitor.cli import main
from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.promises.keys import keys_of
from tests.support.daemons import Served, finished, free_port, process, webhook, write_config
from tests.support.receiver import Receiver, receiving

PROGRAM = (sys.executable, "-m", "sar_monitor")
CHECKOUT = Path(sar_monitor.__file__).parents[1]
RECORDINGS = "data/recordings"


def usage():
    root = click.Context(main, **main.context_settings)
    yield from _parameters("command sar-monitor", main, root)
    for name in main.list_commands(root):
        command = main.get_command(root, name)
        yield from _parameters(f"command {name}", command, click.Context(command, root))


def _parameters(subject, command, context):
    yield subject
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for parameter in command.get_params(context):
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
        for name in names:
            yield from (f"{subject} {name} {trait}" for trait in _traits(parameter))
            if parameter.required:
                yield f"{subject} requires {name}"


def _traits(parameter):
    if getattr(parameter, "is_flag", False):
        yield "is a switch"
        return
    yield "takes a value"
    if parameter.multiple:
        yield "may be repeated"
    if isinstance(parameter.default, str | int | float):
        yield f"defaults to {parameter.default}"
    for choice in getattr(parameter.type, "choices", ()):
        yield f"accepts {choice}"


def outputs_of_the_past():
    """`export` and `replay`, on the history and the recording under `data`."""
    for export in ("export", "export --tokens"):
        header = next(csv.reader(_printed(f"{export} --format csv")))
        yield from (f"output of {export} as csv column {place:02} {name}" for place, name in enumerate(header, 1))
        yield from keys_of(f"output of {export} as jsonl", json.loads(_printed(f"{export} --format jsonl")[0]))
    for line in _printed(f"replay {RECORDINGS} --json"):
        yield from keys_of("output of replay --json", json.loads(line))


def _printed(command):
    result = CliRunner().invoke(main, command, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout.splitlines()


def refusals():
    """The exit codes of commands that end without connecting to anything."""
    Path("mistaken.yaml").write_text("risk: {alpha: most}")
    Path("empty").mkdir()
    cases = {
        "check-config": "good settings",
        "check-config --config mistaken.yaml": "a mistake in the settings",
        "check-config --no-such-flag": "bad usage",
        "export --dex nowhere": "no matching history",
        "export --config mistaken.yaml": "a mistake in the settings",
        "calibrate --config mistaken.yaml": "a mistake in the settings",
        "replay empty": "nothing to replay",
        "replay empty --config mistaken.yaml": "a mistake in the settings",
    }
    for command, case in cases.items():
        result = CliRunner().invoke(main, command, catch_exceptions=False)
        yield _exit(command, result.exit_code, case)


async def live_runs():
    """The commands that connect, each as a process of its own against a loopback exchange."""
    async with Exchange(SimMarket.paper(3), Clock(), push_interval=0.5) as exchange:
        code, out, _ = await _finished("snapshot --json", exchange)
        lines = [_exit("snapshot", code, "a headline"), *keys_of("output of snapshot --json", json.loads(out))]

        code, _, _ = await _finished("run", exchange, exchange={"include": ["NO-SUCH-TOKEN"]})
        lines.append(_exit("run", code, "a token that is not listed"))
        lines.append(_exit("run", await _stopped(exchange), "SIGTERM"))

        for status, case in {200: "a delivery", 400: "a refusal"}.items():
            async with receiving(Receiver(status=status)) as receiver:
                code, _, _ = await _finished("test-alert", exchange, receivers=[webhook(receiver)])
            lines.append(_exit("test-alert", code, case))

        exchange.faults.down = True
        code, _, _ = await _finished("snapshot --timeout 0.1", exchange)
        lines.append(_exit("snapshot", code, "an exchange that is down"))
    return lines


def _exit(command, code, case):
    return f"command {command.split()[0]} exits with {code} on {case}"


def _finished(command, server, **settings):
    return finished(*_arguments(command, server, settings), env=_environment())


async def _stopped(server):
    daemon, address = Served(), f"127.0.0.1:{free_port()}"
    daemon.url = f"http://{address}"
    arguments = _arguments("run", server, {"interval": "200ms", "http": {"listen": address}})
    async with process(*arguments, env=_environment(), stderr=DEVNULL) as child:
        await daemon.ready()
        child.send_signal(signal.SIGTERM)
        return await child.wait()


def _arguments(command, server, settings):
    config = write_config(Path(), server, storage={"path": "live"}, **settings)
    return [*PROGRAM, *command.split(), "--config", config]


def _environment():
    """Runs the same checkout as this process does, whichever one is installed."""
    return os.environ | {"PYTHONPATH": str(CHECKOUT)}
