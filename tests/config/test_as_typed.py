from pathlib import Path

import pytest

from sar_monitor.config import SettingsError, load

MIDNIGHT = 1_799_884_800  # 2027-01-14


def loaded(text):
    Path("c.yaml").write_text(text)
    return load(Path("c.yaml"))


def until(text):
    return loaded(f"alerts: {{silences: [{{until: '{text}', reason: r}}]}}").alerts.silences[0].until


@pytest.mark.parametrize(
    "day", ["2027/1/14", "14/01/2027", "14.01.2027", "1/14/2027", "14 Jan 2027", "January 14, 2027"]
)
def test_a_date_that_can_be_read_only_one_way_is_read(day):
    assert (until(day), until(f"{day} 06:00+01:00")) == (MIDNIGHT, MIDNIGHT + 5 * 3_600)


def test_a_date_that_could_be_two_is_refused():
    with pytest.raises(SettingsError, match="day first or month first"):
        until("01/02/2027")


def test_a_copied_markdown_fence_is_passed_over_and_lines_keep_their_numbers():
    assert loaded("```yaml\ninterval: 7s\n```\n").interval == 7
    with pytest.raises(SettingsError, match=r"c\.yaml:2: interval"):
        loaded("```yaml\ninterval: soon\n```\n")
