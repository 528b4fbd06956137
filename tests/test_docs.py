"""The manual, config.yaml and the links between pages, held to the code."""

import re
import shutil
import subprocess
import sys

import pytest
from ruamel.yaml import YAML

from sar_monitor.cli import COMMANDS
from sar_monitor.config import RULE_NAMES, Settings, load
from sar_monitor.config.loader import known_keys
from sar_monitor.rules import RULES
from sar_monitor.web.metrics import ANSWER, HEALTH, LIMITS, MARKET, PORTFOLIOS, REGIME
from tests.support.needs import ROOT

MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
INTERNALS = sorted((ROOT / "docs/internals").glob("*.md"))
SECRETS = {"PAGERDUTY_KEY": "a" * 32, "BOT_TOKEN": "123:abc", "BOT_SECRET": "whsec_" + "a" * 32}
REFERENCE = (ROOT / "config.yaml").read_text()
RUNBOOK = (ROOT / "docs/alerts.md").read_text().split("\n## Runbook\n")[1].split("\n## ")[0]
WHAT_PAGES = (ROOT / "docs/alerts.md").read_text().split("\n## What pages\n")[1].split("\n## ")[0]


def examples(language, page):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def paths(value, above=()):
    """The path of every key in some settings. A token's name stands as `*`."""
    if isinstance(value, list):
        for each in value:
            yield from paths(each, above)
    elif isinstance(value, dict):
        for key, inner in value.items():
            path = (*above, "*" if above == ("risk", "tokens") else key)
            yield path
            yield from paths(inner, path)


def with_its_examples(reference):
    """Each empty key that is followed by a commented example of itself takes that example."""
    empty_then_example = r"^( *)(\w+): (?:\[\]|\{\}).*\n(\1# \2:.*\n(?:\1#   .*\n)*)"
    return re.sub(empty_then_example, lambda found: re.sub(r"(?m)^( *)# ", r"\1", found[3]), reference, flags=re.M)


def test_the_settings_file_shows_every_key():
    shown = set(paths(YAML(typ="safe").load(with_its_examples(REFERENCE))))
    assert {path for path in known_keys() if path[:2] != ("alerts", "rules")} - shown == set()
    for name, rule in RULES.items():
        own = {("alerts", "rules", name, key) for key in rule.keys if key != "exclude"}
        assert own - shown == set()


def test_the_settings_file_gives_each_rules_severity():
    documented = dict(re.findall(r"^    (\w+): \{.*\} +# (\w+)$", REFERENCE, re.MULTILINE))
    assert documented == {name: Settings().alerts.rule(name).severity for name in RULE_NAMES}


def test_every_example_of_settings_is_valid(tmp_path, monkeypatch):
    texts = [with_its_examples(REFERENCE), *(text for page in MANUAL for text in examples("yaml", page))]
    for text in texts:
        text = re.sub(r"\$\{file:[^}]*\}", "${SLACK_URL}", text)
        for name in re.findall(r"\$\{(\w+)\}", text):
            monkeypatch.setenv(name, SECRETS.get(name, "http://127.0.0.1:1/hook"))
        if "portfolios: [vault]" in text and "addresses" not in text:
            text += f"portfolios: [{{name: vault, addresses: ['0x{1:040x}']}}]"
        (tmp_path / "c.yaml").write_text(text)
        assert load(tmp_path / "c.yaml").model_dump() != Settings().model_dump()


def test_every_metric_explains_itself_and_the_pages_name_no_other():
    metrics = [*MARKET, *REGIME, *ANSWER, *PORTFOLIOS, *LIMITS, *HEALTH]
    for metric in metrics:
        assert re.match(rf"# HELP {metric.name} \S.*\.\n", metric.text({}))
    named = {name for page in MANUAL + INTERNALS for name in re.findall(r"[`( ](sar_\w+)", page.read_text())}
    assert named - {metric.name for metric in metrics} == {"sar_monitor", "sar_at_least"}  # the package, and a field


def test_every_rule_has_a_runbook_entry_and_a_row_in_what_pages():
    assert sorted(re.findall(r"^### (\w+)", RUNBOOK, re.MULTILINE)) == sorted(RULE_NAMES)
    assert [name for name in RULE_NAMES if f"`{name}`" not in WHAT_PAGES] == []


def test_what_pages_and_each_runbook_entry_fit_a_screen():
    for part in (WHAT_PAGES, *RUNBOOK.split("\n### ")):
        assert len(part.strip().splitlines()) <= 24, part


def test_the_readme_lists_every_command_and_page():
    readme, index = (ROOT / "README.md").read_text(), (ROOT / "docs/internals/README.md").read_text()
    assert [name for name in COMMANDS if f"`{name}" not in readme] == []
    assert [page.name for page in MANUAL[1:] if f"(docs/{page.name})" not in readme] == []
    assert [page.name for page in INTERNALS if f"({page.name})" not in index] == ["README.md"]


def test_every_page_that_the_code_names_exists():
    for file in (ROOT / "config.yaml", *(ROOT / "sar_monitor").rglob("*.py")):
        for path in re.findall(r"docs/[\w/-]+\.md", file.read_text()):
            assert (ROOT / path).exists(), (file.name, path)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_between_pages_leads_somewhere():
    for page in MANUAL + INTERNALS:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)


@pytest.mark.slow
def test_the_recipe_for_a_rule_works_as_written(tmp_path):
    rule, test = examples("python", ROOT / "docs/internals/architecture.md")
    shutil.copytree(ROOT / "sar_monitor", tmp_path / "sar_monitor")
    (tmp_path / "sar_monitor/rules/table/lopsided.py").write_text(rule)
    (name,) = re.findall(r"def (test_\w+)", test)
    script = f"import sys; sys.path.append({str(ROOT)!r})\n{test}\n{name}()"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=60)


def test_the_notebook_examples_run(capsys):
    for page in ("docs/research.md", "docs/internals/estimates.md"):
        (example,) = examples("python", ROOT / page)
        exec(example, {})
    assert re.match(r"Slippage\(lower=.*\nTailRisk\(sar=0\.", capsys.readouterr().out)
