"""The manual's tables and links, held to the code."""

import re
import shutil
import subprocess
import sys

import pytest

from sar_monitor.cli import COMMANDS
from sar_monitor.config import RULE_NAMES, Settings, load
from sar_monitor.config.loader import known_keys
from sar_monitor.web.metrics import ANSWER, HEALTH, LIMITS, MARKET, PORTFOLIOS, REGIME
from tests.support.needs import ROOT


def rows(page, heading):
    section = (ROOT / "docs" / page).read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    return [
        [cell.strip().replace("`", "") for cell in line.split("|")[1:-1]]
        for line in section.splitlines()
        if line.startswith("| `")
    ]


def loaded(tmp_path, text):
    (tmp_path / "c.yaml").write_text(text)
    return load(tmp_path / "c.yaml").model_dump()


def test_the_settings_table_has_every_key():
    keys = {".".join(path) for path in known_keys() if path[:1] != ("receivers",) and path[1:2] != ("rules",)}
    leaves = {key for key in keys if not any(other.startswith(f"{key}.") for other in keys)}
    assert {row[0] for row in rows("settings.md", "Keys")} == leaves | {"receivers", "alerts.rules"}


def test_the_documented_defaults_are_the_defaults(tmp_path):
    for key, default, _ in rows("settings.md", "Keys"):
        if default and " " not in default and "'" not in default:
            text = "{" + ": {".join(key.split(".")) + f": {default}" + "}" * (key.count(".") + 1)
            assert loaded(tmp_path, text) == Settings().model_dump(), key
    rules = ", ".join(
        f"{name}: {{severity: {severity}, {own}}}" for name, severity, own in rows("settings.md", "Rules")
    )
    assert loaded(tmp_path, f"alerts: {{rules: {{{rules}}}}}") == Settings().model_dump()


def test_the_receivers_table_has_every_key():
    assert {row[0] for row in rows("receivers.md", "Keys")} == {
        path[1] for path in known_keys() if path[0] == "receivers" and path[1:]
    }


@pytest.mark.parametrize(
    ("heading", "metrics"),
    [
        ("The market", MARKET),
        ("Over time", REGIME),
        ("Against usual", ANSWER),
        ("Portfolios", PORTFOLIOS),
        ("Limits", LIMITS),
        ("The daemon", HEALTH),
    ],
)
def test_the_metrics_tables_match_the_code(heading, metrics):
    assert rows("metrics.md", heading) == [[each.name, ", ".join(each.labels), each.meaning] for each in metrics]


def test_every_rule_has_a_runbook_entry():
    runbook = (ROOT / "docs/alerts.md").read_text().split("## Runbook")[1].split("\n## ")[0]
    assert sorted(re.findall(r"^### (\w+)", runbook, re.MULTILINE)) == sorted(RULE_NAMES)


def test_the_readme_lists_every_command_and_page():
    readme = (ROOT / "README.md").read_text()
    assert [name for name in COMMANDS if f"`{name}" not in readme] == []
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in readme] == []


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_between_pages_leads_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)


@pytest.mark.slow
def test_the_recipe_for_a_rule_works_as_written(tmp_path):
    rule, test = re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL)
    shutil.copytree(ROOT / "sar_monitor", tmp_path / "sar_monitor")
    (tmp_path / "sar_monitor/rules/table/lopsided.py").write_text(rule)
    (name,) = re.findall(r"def (test_\w+)", test)
    script = f"import sys; sys.path.append({str(ROOT)!r})\n{test}\n{name}()"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=60)


def test_the_notebook_examples_run(capsys):
    for example in re.findall(r"```python\n(.*?)```", (ROOT / "docs/method.md").read_text(), re.DOTALL):
        exec(example, {})
    assert re.match(r"Slippage\(lower=.*\nTailRisk\(sar=0\.", capsys.readouterr().out)
