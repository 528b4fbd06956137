"""What the demo takes from the user's settings, and what it leaves in a folder that is kept."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click
from ruamel.yaml import YAML

from sar_monitor.cli.common import load_settings, mark_simulated
from sar_monitor.cli.history import explained
from sar_monitor.clock import rfc3339
from sar_monitor.config import AlertReceiver, Receiver
from sar_monitor.config.document import Document
from sar_monitor.simulator.market import vault

SETTINGS_FILE = "settings.yaml"
_UNUSED = [("exchange",), ("interval",), ("storage",), ("http",)]

HIP3 = {"xyz": 8}  # tokens
DEXES = ["main", *HIP3]
PORTFOLIO = "demo-vault"
MAX_EXIT_COST = "0.2%"  # about twice the calm cost

# Two minutes allow little waiting and little smoothing.
_TIMERS = {"for": "10s", "keep_firing_for": "5s"}
_SMOOTHING = {"DepthCollapse": {"smoothing": "10s"}}


@dataclass(frozen=True)
class Setup:
    """`risk` and `alerts` are as they were written, so that they can be written again."""

    risk: dict[str, Any] = field(default_factory=dict)
    alerts: dict[str, Any] = field(default_factory=dict)
    receivers: tuple[Receiver, ...] = ()
    record: bool = False

    @classmethod
    def read(cls, path: Path | None, *, record: bool) -> "Setup":
        if path is None:
            return cls(record=record)
        receivers = tuple(map(_following_the_vault, load_settings(path, without=_UNUSED).receivers))
        written: Any = Document(path, os.environ, _UNUSED).data or {}
        return cls(written.get("risk") or {}, written.get("alerts") or {}, receivers, record)

    @property
    def sections(self) -> dict[str, Any]:
        """With the demo's short timers and its portfolio in place of the user's."""
        rules = {
            name: {key: value for key, value in (own or {}).items() if key not in _TIMERS}
            for name, own in (self.alerts.get("rules") or {}).items()
        }
        for name, smoothing in _SMOOTHING.items():
            rules[name] = rules.get(name, {}) | smoothing
        portfolio = {"name": PORTFOLIO, "addresses": [vault.ADDRESS], "max_exit_cost": MAX_EXIT_COST}
        risk = self.risk | {"insurance_fund": _funds(self.risk.get("insurance_fund", "hlp"))}
        return {"risk": risk, "portfolios": [portfolio], "alerts": self.alerts | _TIMERS | {"rules": rules}}


def _funds(written: object) -> object:
    """HLP covers only the main dex, so the other has its backstop unless the user says otherwise."""
    if written == "hlp":
        written = {}
    return {"main": "hlp", **dict.fromkeys(HIP3, "backstop"), **written} if isinstance(written, dict) else written


def _following_the_vault(receiver: Receiver) -> Receiver:
    """The simulated vault stands in for whichever portfolios a receiver follows."""
    if isinstance(receiver, AlertReceiver) and receiver.portfolios:
        return receiver.model_copy(update={"portfolios": (PORTFOLIO,)})
    return receiver


@contextmanager
def kept(folder: Path, setup: Setup, stale_after: str) -> Iterator[Path]:
    """Mark a new folder as simulated, and give it the settings under which its history is computed."""
    with explained():
        if folder.exists() and any(folder.iterdir()):
            raise click.BadParameter("it is not empty; choose a new folder", param_hint="--keep")
        folder.mkdir(parents=True, exist_ok=True)
        mark_simulated(folder)
        own = {"exchange": {"dexes": DEXES, "stale_after": stale_after}, "storage": {"path": "."}}
        YAML(typ="safe", pure=True).dump(setup.sections | own, folder / SETTINGS_FILE)
    try:
        yield folder
    except click.ClickException:
        if not (folder / "recordings").exists():  # it never started, as when its port is taken, so allow another try
            for file in folder.iterdir():
                file.unlink()
        raise


def exit_cost_command(folder: Path, ws_url: str, info_url: str) -> str:
    """Write settings that point at the simulated exchange, and give the command that prices the vault there."""
    path = folder / "exchange.yaml"
    YAML(typ="safe", pure=True).dump({"exchange": {"ws_url": ws_url, "info_url": info_url}}, path)
    return f"sar-monitor exit-cost {vault.ADDRESS} --config {shlex.quote(str(path))}"


def next_steps(folder: Path, event: float) -> str:
    config = f"--config {shlex.quote(str(folder / SETTINGS_FILE))}"
    commands = [
        f"replay {shlex.quote(str(folder / 'recordings'))} {config}",
        f"export {config} -o history.csv",
        f"calibrate {config} --budget 4/day",
        f"validate {config} --event {rfc3339(event)[:16]}",
    ]
    lines = [f"  sar-monitor {command}" for command in commands]
    return "\n".join([f"The simulated history and recording are in {folder}. Try:", *lines])
