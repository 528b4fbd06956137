# ruff: noqa: E501
import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sar_monitor.config import Settings, SettingsError, load
from tests.support import needs


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "c.yaml"

    def read(content, **environ):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            return load(path, environ)
        except SettingsError as error:
            return str(error).replace(str(path), "c.yaml")

    return read


def test_the_shipped_file_equals_the_defaults():
    assert load(needs.ROOT / "config.yaml").model_dump() == Settings().model_dump() == load(None).model_dump()


@pytest.mark.parametrize(
    "text", ["", "\n\n", "# nothing\n", "---\n", "risk:\n  # alpha: 0.9\nreceivers:\n", "risk:\n  horizon: # 50%"]
)
def test_an_empty_file_or_section_gives_the_defaults(read, text):
    assert read(text) == Settings()


SAMPLE = "# café\nrisk:\n  beta: 15%\nstorage:\n  path: données\n"


@pytest.mark.parametrize(
    "raw",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + SAMPLE.encode("utf-16-be"),
        SAMPLE.encode("cp1252"),
        b"# \x96\n" + SAMPLE.encode(),
        SAMPLE.replace("\n", "\r\n").encode(),
        SAMPLE.replace("\n", " \t\n").encode(),
        SAMPLE.replace(" ", "\u00a0").encode(),
    ],
)
def test_a_file_reads_the_same_however_an_editor_saved_it(read, raw):
    assert (read(raw).risk.beta, read(raw).storage.path.name) == (0.15, "données")


@pytest.mark.parametrize("text", ["25000000", "25e6", "2.5E+7", "25M", "25 m", "$25,000,000", "25_000_000", "0.025B"])
def test_money(read, text):
    assert read(f"risk:\n  liquidation_cap: {text}").risk.liquidation_cap == 25e6
    assert read(f"risk: {{liquidation_cap: {text}, beta: 5%}}").risk.liquidation_cap == 25e6


@pytest.mark.parametrize("text", ["0.03", ".03", "3%", "3 %", "3e-2", "'3%'"])
def test_ratios(read, text):
    assert read(f"risk:\n  band: {text}").risk.band == 0.03


@pytest.mark.parametrize("text", ["90", "90s", "1.5m", "1m30s", "1m 30s", "90000ms"])
def test_durations(read, text):
    assert read(f"interval: {text}").interval == 90


def test_token_names_stay_text(read):
    names = ("NO", "ON", "0G", "1e5", "0x10", "TRUE", "NULL", "010", "xyz:CL")
    settings = read(f"exchange: {{include: [{', '.join(names)}]}}\nrisk: {{tokens: {{NO: {{beta: 5%}}}}}}")
    assert (settings.exchange.include, settings.risk.tokens["NO"].beta) == (names, 0.05)


def test_the_environment_fills_in_values_but_cannot_add_keys(read):
    text = "receivers: [{name: ${NAME}, type: webhook, url: https://${HOST}/x}]  # ${UNSET}"
    (receiver,) = read(text, NAME="a, url: b", HOST="example.invalid").receivers
    assert (receiver.name, receiver.url.get_secret_value()) == ("a, url: b", "https://example.invalid/x")


def test_a_secret_may_come_from_a_file(read, tmp_path):
    (tmp_path / "key").write_text("hunter2\n")
    settings = read(f"receivers: [{{name: a, type: pagerduty, routing_key: ${{file:{tmp_path}/key}}}}]")
    assert settings.receivers[0].routing_key.get_secret_value() == "hunter2"
    assert "hunter2" not in repr(settings)


def test_rules_inherit_what_they_do_not_set_and_may_share_settings_through_anchors(read):
    alerts = read(
        "alerts:\n  for: 2m\n  rules:\n    FewProviders: &a {repeat: 1d}\n    DominantProvider: {<<: *a, for: 0s}"
    ).alerts
    few, dominant = alerts.rule("FewProviders"), alerts.rule("DominantProvider")
    assert (few.for_, few.repeat, dominant.for_, dominant.repeat, dominant.threshold) == (120, 86_400, 0, 86_400, 0.5)


BOMB = "a0: &a0 [x, x, x, x]\n" + "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12))

BAD = {
    "risk:\n  alpha: 95": "c.yaml:2: risk.alpha: a ratio runs from 0 to 1; did you mean 95%?",
    "risk:\n  band: 0,03": "c.yaml:2: risk.band: a comma in a number is ambiguous; write it with a decimal point, such as 0.03 or 3%",
    "risk:\n  liquidation_cap: 2,5M": "c.yaml:2: risk.liquidation_cap: a comma in a number is ambiguous; write it with a decimal point, such as 25000000, 25e6 or 2.5M",
    "risk:\n  beta: .nan": "c.yaml:2: risk.beta: not a ratio; write it like 0.03 or 3%",
    "risk:\n  beta: -1%": "c.yaml:2: risk.beta: cannot be negative; write it like 0.03 or 3%",
    "risk:\n  side: buy": "c.yaml:2: risk.side: not one of the choices; write 'bid', 'ask', 'worst' or 'funding'",
    "risk:\n  alhpa: 0.9": "c.yaml:2: risk.alhpa: unknown key; did you mean alpha?",
    "risk:\nbeta: 0.2": "c.yaml:2: beta: unknown key here; it belongs under risk",
    "risk:\n  beta: 0.1\n  beta: 0.2": "c.yaml:3: risk.beta: repeated from line 2; keep one of them",
    "risk:\n\tbeta: 0.1": "c.yaml:2: beta: YAML allows no tab here; use spaces",
    "risk:\n  beta:0.1": "c.yaml:1: risk: must be a mapping; write `key: value` lines, with a space after the colon",
    "risk: {alpha: 0,95}": "c.yaml:1: risk.alpha: a comma in a number is ambiguous; write it with a decimal point, such as 0.03 or 3%",
    "risk: {band: 1}": "c.yaml:1: risk.band: 1 is 100%; did you mean 1%?",
    "alerts: {rules: {SlippageAtRiskHigh: {threshold: 1}}}": "c.yaml:1: alerts.rules.SlippageAtRiskHigh.threshold: 1 is 100%; did you mean 1%?",
    "storage: {retention: 3M}": "c.yaml:1: storage.retention: M could be minutes or months; write it like 5m or 90d",
    "storage: {retention: 90}": "c.yaml:1: storage.retention: under an hour, which would erase the history; write it like 90d",
    "storage: {path: ~no-such-user}": "c.yaml:1: storage.path: there is no such home folder; write it like ~/data",
    'interval: "\\U99999999"': "c.yaml: not YAML text; check that this is the settings file",
    "receivers: [{routing_key: $PAGERDUTY_KEY}]": "c.yaml:1: receivers[0].routing_key: a variable needs braces; write it like ${NAME}",
    "interval: 0s": "c.yaml:1: interval: cannot be 0; write a larger value",
    "interval: soon": "c.yaml:1: interval: not a duration; write it like 90s, 1.5m or 12h",
    "interval: ${EVERY}": "c.yaml:1: interval: the environment variable EVERY is not set; set it, or write the value here",
    "exchange:\n  include: BTC, ETH": "c.yaml:2: exchange.include[0]: not a single name; write a list like [BTC, ETH]",
    "exchange:\n  ws_url: https://a": "c.yaml:2: exchange.ws_url: not a URL; write it like wss://host/path",
    "http: {listen: 80}": "c.yaml:1: http.listen: not an address and port; write it like 127.0.0.1:19660",
    "alerts:\n  rules:\n    fewprovider: {}": "c.yaml:3: alerts.rules.fewprovider: unknown key; did you mean FewProviders?",
    "alerts:\n  rules:\n    SlippageAtRiskHigh: {threshold: 3}": "c.yaml:3: alerts.rules.SlippageAtRiskHigh.threshold: a ratio runs from 0 to 1; did you mean 3%?",
    "receivers: [{name: a, type: discord, url: 'https://a\\b'}]": "c.yaml:1: receivers[0].url: not a URL; write it like https://host/path",
    "receivers:\n  - name: a\n    type: webhook": "c.yaml:2: receivers[0].url: missing; add it",
    "receivers: [{name: a, type: slak}]": "c.yaml:1: receivers[0].type: missing or unknown; write one of webhook, alertmanager, pagerduty, slack, discord, telegram, heartbeat",
    "receivers: [{name: a, type: slack, url: 'http://a', severity: info}]": "c.yaml:1: receivers[0].severity: unknown key; did you mean severities?",
    "receivers: [{name: a, type: slack, url: 'http://a', rules: [Blind]}]": "c.yaml:1: receivers[0].rules[0]: no such rule; see docs/alerts.md",
    "receivers: [{name: a, type: telegram, chat_id: -100}]": "c.yaml:1: receivers[0]: there is no bot token; add token",
    "interval: 5s\n---\ninterval: 6s": "c.yaml:2: a second document starts here; remove the ---",
    BOMB: "c.yaml:6: a5: expands to too many values; remove the aliases that repeat or contain themselves",
    "risk: &a [*a]": "c.yaml:1: risk: expands to too many values; remove the aliases that repeat or contain themselves",
    "[" * 100_000: "c.yaml: nested too deeply; check that this is the settings file",
    "#" * 1_000_001: "c.yaml: larger than 1 MB; check that this is the settings file",
    "\x01\x02": "c.yaml: not YAML text; check that this is the settings file",
}  # fmt: skip


@pytest.mark.parametrize(("text", "message"), BAD.items(), ids=[text[:40] for text in BAD])
def test_a_bad_file_gets_the_key_the_line_and_the_fix(read, text, message):
    assert read(text) == message


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(SettingsError, match=r"nope\.yaml: cannot be read \(No such file"):
        load(tmp_path / "nope.yaml")


@pytest.mark.parametrize(
    "text",
    [
        "receivers: [{name: a, type: webhook, url: htp://host/hunter2}]",
        "receivers: [{name: a, type: webhook, 'https://host/hunter2'}]",
        "receivers:\n  - url: 'https://host/hunter2\n",
        "receivers: [{name: a, type: webhook, url: 'http://a', secret: hunter2}]",
        "receivers: [{name: a, type: pagerduty, routing_key: hunter2 x}]",
        "exchange: {node_url: http://host/hunter2}",
        "risk:\n  alpha: ${SECRET}",
    ],
)
def test_no_message_quotes_a_secret(read, text):
    message = read(text, SECRET="424242")
    assert message.startswith("c.yaml:")
    assert "hunter2" not in message
    assert "424242" not in message


@given(st.data())
@pytest.mark.slow
def test_no_damage_to_a_file_gives_a_traceback(read, data):
    text = (needs.ROOT / "config.yaml").read_bytes()
    at = data.draw(st.integers(0, len(text)))
    noise = data.draw(st.binary(max_size=4) | st.text("\n\t :-[]{}&*!|>'\"%@?,<1e.$", max_size=6).map(str.encode))
    result = read(text[:at] + noise + text[at + data.draw(st.integers(0, 30)) :])
    assert isinstance(result, Settings) or result.startswith("c.yaml")
