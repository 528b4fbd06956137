from pathlib import Path

import pytest

from sar_monitor.config import SettingsError, load

NO_TAB = "YAML allows no tab here; use spaces"


def refusal(text):
    Path("c.yaml").write_text(text)
    with pytest.raises(SettingsError) as raised:
        load(Path("c.yaml"))
    return str(raised.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("risk:\n\tbeta: 0.1\n\talpha: 0.9", f"c.yaml:2: beta: {NO_TAB}. Tabs also indent line 3"),
        ("risk:\n  beta: 0.1\n  \talpha: 0.9", f"c.yaml:3: alpha: {NO_TAB}"),
        ("risk:\n  beta:\t0.1", f"c.yaml:2: beta: {NO_TAB}"),
        (
            "exchange:\n\tinclude:\n" + "\t\t- A\n" * 12,
            f"c.yaml:2: include: {NO_TAB}. Tabs also indent lines 3, 4, 5, 6, 7, 8, 9, 10, 11, 12 and 2 more",
        ),
    ],
)
def test_tabs_are_named_as_the_cause_with_the_lines_that_they_indent(text, message):
    assert refusal(text) == message


def test_a_tab_that_yaml_allows_is_not_blamed_for_another_mistake():
    assert refusal('{\n\t"risk": {"beta": 0.1]\n}').startswith("c.yaml:2: not valid YAML")
