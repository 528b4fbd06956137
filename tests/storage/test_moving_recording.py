"""A recording of format 1 replays as it did in release 0.1.0, which made the files in `formats/moving-1`.

The market is simulated: four tokens, one with a tick of 0.2% and one that crosses a power of ten. Prices move every
second, each socket pushes on its own clock, and sampling is on. One maker takes over a book, liquidity collapses as
prices fall, the exchange goes down for a minute, and then all recovers.

Never regenerate these files. If a later default changes what is said, choose the released way in `settings.yaml`.
"""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from sar_monitor import config
from sar_monitor.cli import main
from sar_monitor.clock import rfc3339
from sar_monitor.research.replay import replay_recordings

FOLDER = Path(__file__).with_name("formats") / "moving-1"
RECORDING, SETTINGS = FOLDER / "recording.tsv.gz", FOLDER / "settings.yaml"
SIDES = ("bid", "ask")


def released(name):
    return [json.loads(line) for line in (FOLDER / name).read_text().splitlines()]


def replayed_figures():
    """A row for each evaluation and side, and one for each of its tokens. Estimates only: bounds may widen."""
    result = CliRunner().invoke(main, ["replay", str(RECORDING), "--json", "--config", str(SETTINGS)])
    assert result.exit_code == 0, result.output
    for snapshot in map(json.loads, result.stdout.splitlines()):
        dex = snapshot["dexes"]["main"]
        for side in SIDES:
            place = {"time": snapshot["time"], "side": side}
            yield place | headline_figures(dex["sides"][side])
            for token in dex["tokens"]:
                figures = {name: token[side][name] for name in ("slippage", "adjusted_slippage", "depth_usd")}
                yield place | {"token": token["token"]} | figures


def headline_figures(side):
    figures = {"depth_usd": side["depth_usd"]}
    for basis in ("raw", "adjusted"):
        for name in ("sar", "esar", "tsar_usd"):
            figures[f"{basis}_{name}"] = side[basis][name] if side[basis] else None
    return figures


def replayed_notifications():
    """All but the wording. The command prints neither severities nor tokens, so this goes one step beneath it."""
    for moment in replay_recordings([RECORDING], config.load(SETTINGS), lambda _: None):
        for notification in moment.step.notifications:
            yield {
                "time": rfc3339(notification.time),
                "rule": notification.rule,
                "status": notification.status,
                "severity": notification.severity,
                "reason": notification.reason,
                "tokens": {alert.token: alert.state for alert in notification.alerts if alert.token},
            }


def within_rounding(value):
    return pytest.approx(value, rel=1e-6) if isinstance(value, float) else value  # the file keeps eight digits


def test_the_figures_are_the_released_ones():
    for today, before in zip(replayed_figures(), released("figures.jsonl"), strict=True):
        assert today == {name: within_rounding(value) for name, value in before.items()}


def test_the_released_rules_give_the_released_notifications():
    before = released("notifications.jsonl")
    rules = {notification["rule"] for notification in before}
    assert len(rules) == 9  # every rule of the release
    assert [each for each in replayed_notifications() if each["rule"] in rules] == before
