# ruff: noqa: RUF001
"""Code pages that cannot be read, and advice that must make sense."""

import pytest

from sar_monitor.config import SettingsError, load
from sar_monitor.config.doubts import timers

FOREIGN = {
    **dict.fromkeys(("cp1251", "koi8-r", "cp866", "iso8859-5", "mac-cyrillic"), ("плановые работы", "Москва", "прод")),
    **dict.fromkeys(("shift_jis", "euc-jp", "iso2022-jp"), ("本番", "東京", "メンテナンス", "予定の作業", "表示")),
    "gbk": ("北京", "生产环境", "BTC维护"),
    "big5": ("台北", "正式環境", "維護"),
    "euc-kr": ("서울", "정기 점검", "운영"),
}
WESTERN = ["données", "Größe", "São João, ação", "à Zürich – 5 €", "¿Qué?", "«été»", "l’été…", "£5–£10", "þýðing"]
WESTERN += ["nº 3, 20°C ±½", "café®", "äöü", "ÉTÉ", "çà et là", "Œuvre", "„Übung“", "é", "a\u00a0–\u00a0b", "«à»"]
WESTERN += ["«\u00a0B\u00a0»", "»X«", "“A”"]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        try:
            return load(tmp_path / "c.yaml", {})
        except SettingsError as error:
            return str(error).removeprefix(f"{tmp_path}/")

    return read


@pytest.mark.parametrize(
    "form", ["  labels:\n    a: {}", "\n  labels: {{a: {}}}", '  labels:\n    a: "{}"', "\n  {}: 1"]
)
@pytest.mark.parametrize("encoding", FOREIGN)
def test_another_code_page_is_refused_at_its_line(read, encoding, form):
    for text in FOREIGN[encoding]:
        problem = read("alerts:\n" + form.format(text), encoding)
        assert str(problem).startswith("c.yaml:3: not UTF-8"), text


@pytest.mark.parametrize("encoding", ["cp1251", "cp866", "shift_jis", "gbk", "big5", "euc-kr"])
def test_comments_may_be_in_any_code_page(read, encoding):
    text = FOREIGN[encoding][0]
    assert read(f"# {text}\ninterval: 7s # {text}\n", encoding).interval == 7


def test_a_secrets_file_in_another_code_page_is_refused(read, tmp_path):
    (tmp_path / "s").write_bytes("пароль".encode("cp1251"))
    assert "s is not UTF-8" in read("alerts: {labels: {a: '${file:s}'}}")


@pytest.mark.parametrize("text", WESTERN)
def test_western_text_loads(read, text):
    file = f"alerts:\n  labels:\n    a: {text}\n"
    assert read(file, "cp1252") == read(file)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *[(key, None) for key in ("include", "included", "disabled", "max_open_interest", "mode", "size", "unit")],
        *[("exlcude", "exclude"), ("excludes", "exclude"), ("enable", "enabled"), ("severty", "severity")],
        *[("keepFiringFor", "keep_firing_for"), ("keep-firing", "keep_firing_for"), ("repeat_time", "repeat")],
    ],
)
def test_a_key_is_suggested_only_for_a_slip(read, typed, meant):
    problem = read(f"alerts: {{rules: {{TokenSlippageHigh: {{{typed}: 1}}}}}}")
    assert f"did you mean {meant}?" in problem if meant else "did you mean" not in problem


@pytest.mark.parametrize("name", ["CapacityHigh", "SlippageAtRiskLow", "SlippageTrendFalling", "ManyProviders"])
def test_no_rule_is_suggested_for_its_opposite(read, name):
    assert "did you mean" not in read(f"alerts: {{rules: {{{name}: {{}}}}}}")
    assert "did you mean" not in read(f"alerts: {{silences: [{{until: 2030-01-01, reason: r, rules: [{name}]}}]}}")


def test_no_share_over_the_whole_is_suggested(read):
    assert "did you mean" not in read("risk: {alpha: 9500}")


@pytest.mark.parametrize("place", ["alerts: {{repeat: {}}}", "alerts: {{rules: {{SlippageJump: {{repeat: {}}}}}}}"])
@pytest.mark.parametrize(
    ("typed", "fix"),
    [
        *[(text, "check the unit, since under 2m is rarely meant") for text in ("45s", "1m", "1m 30s", "500ms")],
        ("4", "a bare number is seconds, so did you mean 4h?"),
        ("60", "a bare number is seconds, so did you mean 60m?"),
        ("0.5", "a bare number is seconds, so did you mean 0.5h?"),
    ],
)
def test_only_a_bare_number_is_called_one(read, place, typed, fix):
    assert [doubt.fix for doubt in timers.doubts(read(place.format(typed)))] == [fix]


def test_a_receivers_type_may_be_in_any_case(read):
    assert read("receivers: [{name: a, type: Slack, url: 'http://127.0.0.1:1'}]").receivers[0].type == "slack"
