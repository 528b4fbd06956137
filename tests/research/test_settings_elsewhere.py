"""The research commands, run by someone who has the settings file but neither its secrets nor its folder."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from sar_monitor.cli import main
from tests.research.pasts import write_history
from tests.support.markets import calm
from tests.support.needs import ROOT

SETTINGS = """
exchange: {node_url: "${UNSET_NODE}"}
receivers:
  - {name: a, type: pagerduty, routing_key: "${UNSET_KEY}"}
  - {name: b, type: slack, url: "${file:absent}"}
"""


@pytest.fixture
def sar_monitor():
    Path("site").mkdir()
    Path("site/c.yaml").write_text(SETTINGS)
    return lambda *arguments: CliRunner().invoke(main, [*map(str, arguments), "--config", "site/c.yaml"])


@pytest.mark.parametrize(
    "arguments",
    [
        ["export"],
        ["calibrate", "--budget", "20/hour"],
        ["validate", "--json"],
        ["replay", ROOT / "tests/storage/formats/recording-2.tsv.gz"],
    ],
)
def test_they_need_no_secret_and_find_the_history_beside_the_file(sar_monitor, arguments):
    write_history(Path("site/data"), calm(3), [1] * 10, 60)
    result = sar_monitor(*arguments)
    assert result.exit_code == 0, result.output


def test_the_current_folder_comes_first_as_for_the_daemon(sar_monitor):
    assert "no history in data or site/data" in sar_monitor("export").stderr
    write_history(Path("site/data"), calm(3), [1] * 10, 60)
    write_history(Path("data"), calm(3), [1], 60)
    result = sar_monitor("export")
    assert len(result.stdout.splitlines()) == 1 + 2
    assert "another in site/data" in result.stderr


@pytest.mark.parametrize("command", ["check-config", "test-alert"])
def test_what_vouches_for_the_daemon_still_needs_them(sar_monitor, command):
    assert sar_monitor(command).exit_code == 2
