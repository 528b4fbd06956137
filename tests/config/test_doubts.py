# ruff: noqa: E501
"""Valid settings that are almost surely a mistake get one warning, and ordinary ones get none."""

from pathlib import Path

import pytest
from click.testing import CliRunner
from structlog.testing import capture_logs

from sar_monitor.cli import main, run
from sar_monitor.config import doubts_about, load
from sar_monitor.text import parse_time
from tests.support.needs import ROOT

NOW = parse_time("2026-06-01")
HOOK = "name: a, type: webhook, url: 'http://127.0.0.1:1/hush'"
PAGER = f"name: a, type: pagerduty, routing_key: {'hush' * 8}"
ACCOUNT = "0x" + "a" * 40


def written(text):
    Path("c.yaml").write_text(text)
    return Path("c.yaml")


def warnings(text):
    return [str(doubt) for doubt in doubts_about(load(written(text)), NOW)]


def nested(key, value):
    """`a.b` and `1` give `{a: {b: 1}}`."""
    return "{" + ": {".join(key.split(".")) + f": {value}" + "}" * (key.count(".") + 1)


@pytest.mark.parametrize(
    ("key", "value", "meant"),
    [
        ("interval", "5m", "check the unit"),
        ("interval", "5ms", "mean 5s?"),
        ("exchange.info_url", "'https://api.hyperliquid-testnet.xyz/info'", "different networks"),
        ("exchange.node_resync", "30", "mean 30m?"),
        ("exchange.include", "[BTC, ETH, SOL]", "watch 20 or more"),
        ("exchange.exclude", "[btc]", "mean BTC?"),
        ("exchange.exclude", "['xyz:*']", "no wildcards"),
        ("exchange.stale_after", "2", "default is 30s"),
        ("exchange.stale_after", "30m", "look alive for 30m"),
        ("exchange.sampling.max_accounts", "5", "default is 500"),
        ("exchange.sampling.expires_after", "10", "mean 10m?"),
        ("risk.alpha", "0.05", "mean 0.95?"),
        ("risk.alpha", "0.95%", "mean 0.95?"),
        ("risk.alpha", "1", "always $0"),
        ("risk.beta", "0.9", "mean 10%?"),
        ("risk.horizon", "0.25%", "default is 25%"),
        ("risk.band", "0.5", "mean 0.5%?"),
        ("risk.band", "0.01%", "mean 1%?"),
        ("risk.liquidation_cap", "100", "mean 100M?"),
        ("risk.min_coverage", "100%", "MonitorBlind"),
        ("risk.min_coverage", "0.8%", "default is 80%"),
        ("risk.insurance_fund", "25", "mean 25M?"),
        ("risk.deficit_multiplier", "200", "mean 2?"),
        ("risk.fund_cost_ratio", "95%", "mean 5%?"),
        ("risk.cascade.sensitivity", "20", "mean 0.2?"),
        ("risk.haircut.target_providers", "0.15", "default is 15"),
        ("risk.haircut.top_share_threshold", "0.25%", "mean 25%?"),
        ("risk.haircut.provider_sensitivity", "50", "mean 0.5?"),
        ("risk.tokens.btc", "{beta: 5%}", "mean BTC?"),
        ("risk.tokens.xyz:CL", "{beta: 5%}", "add xyz to exchange.dexes"),
        ("risk.tokens.BTC.liquidation_cap", "50", "mean 50M?"),
        ("risk.tokens.BTC.max_slippage", "0.5", "mean 0.5%?"),
        ("risk.tokens.BTC.max_slippage", "0.01%", "mean 1%?"),
        ("alerts.repeat", "4", "mean 4h?"),
        ("alerts.group_interval", "15", "mean 15m?"),
        ("alerts.for", "1d", "check the unit"),
        ("alerts.keep_firing_for", "5d", "check the unit"),
        ("alerts.runbook_url", "'https://example.com/a#b'", "anchor"),
        ("alerts.rules.MonitorBlind.repeat", "30", "every 30s"),
        ("alerts.rules.SlippageJump.window", "24", "mean 24h?"),
        ("alerts.rules.DepthCollapse.smoothing", "5h", "hides a sudden change"),
        ("alerts.rules.DepthCollapse.threshold", "40%", "add adapt: true"),
        ("alerts.rules.FewProviders.severity", "critical", "turns adapting off"),
        ("alerts.rules.FewProviders.min_open_interest", "10", "mean 10M?"),
        ("alerts.rules.DominantProvider.exclude", "[doge]", "mean DOGE?"),
        ("alerts.rules.OpenInterestSurge.threshold", "30", "add adapt: true"),
        ("alerts.rules.MonitorBlind.adapt", "true", "never adapts"),
        ("alerts.rules.CapacityCritical.threshold", "70%", "not below CapacityLow's 65%"),
        ("alerts.rules.CapacityCritical.threshold", "0.5%", "never fires; did you mean 50%?"),
        ("alerts.rules.CapacityCritical.threshold", "100%", "a calm market often is"),
        ("alerts.rules.CapacityLow.threshold", "0.65%", "mean 65%?"),
        ("alerts.rules.CapacityLow.threshold", "95%", "a calm market often is"),
        ("alerts.labels.halvings", "two", "another name"),
        ("alerts.rules.LiquidationExceedsBook.move", "0.5", "default is 5%"),
        ("alerts.rules.TokenSlippageHigh", "{severity: critical}", "no token has a limit"),
        ("http.external_url", "'http://0.0.0.0:19660'", "nobody can open"),
        ("storage.retention", "2h", "look back over 24h"),
        ("storage.record_interval", "1m", "add storage.record: true"),
    ],
)
def test_one_mistaken_value_gets_one_warning_with_what_was_meant(key, value, meant):
    (warning,) = warnings(nested(key, value))
    assert warning.startswith(f"{key}: ")
    assert meant in warning


@pytest.mark.parametrize(
    ("text", "key", "meant"),
    [
        ("http: {listen: '0.0.0.0:19660'}", "http.external_url", "address that people open"),
        ("http: {listen: '[::]:19660'}", "http.external_url", "address that people open"),
        ("risk: {horizon: 4%}", "Critical.threshold", "raise the horizon"),
        ("exchange: {dexes: [xyz]}", "risk.insurance_fund", "backstop"),
        (f"exchange: {{sampling: {{enabled: false, accounts: [{ACCOUNT}]}}}}", "accounts", "sampling is off"),
        ("storage: {record: true, record_max_size: 20MB}", "record_max_size", "mean 20GB?"),
        ("alerts: {rules: {SlippageAtRiskHigh: {threshold: 6%, adapt: true}}}", "High.threshold", "swap"),
        ("alerts: {rules: {SlippageAtRiskHigh: {threshold: 0.03%, adapt: true}}}", "threshold", "mean 3%?"),
        ("alerts: {rules: {LiquidationExceedsBook: {threshold: 5, adapt: true}}}", "threshold", "mean 5M?"),
        ("alerts: {rules: {OpenInterestSurge: {threshold: 0.5, adapt: true}}}", "threshold", "default is 20"),
        ("alerts: {rules: {CapacityLow: {severity: critical}, CapacityCritical: {severity: warning}}}", "Low.severity", "swap"),
        ("alerts: {rules: {FewProviders: {threshold: 1, adapt: true}}}", "threshold", "never fires"),
        ("{risk: {tokens: {BTC: {max_slippage: 1%}}}, alerts: {rules: {TokenSlippageHigh: {enabled: no}}}}", "max_slippage", "turn the rule on"),
        ("alerts: {silences: [{until: 2026-05-31, reason: r}]}", "[0].until", "ended at 2026-05-31T00:00Z"),
        ("alerts: {silences: [{until: 2027-06-01, reason: r}]}", "silences[0]", "every alert for 365d"),
        ("alerts: {silences: [{until: 2026-06-02, reason: r, dexes: [Main]}]}", "dexes", "mean main?"),
        ("alerts: {silences: [{until: 2026-06-02, reason: r, tokens: [eth]}]}", "tokens", "mean ETH?"),
        ("alerts: {silences: [{until: 2026-06-02, reason: r, tokens: [ETH], rules: [DepthCollapse]}]}", "rules", "whole market"),
        (f"receivers: [{{{HOOK}, severities: [error]}}]", "[0].severities", "mean critical or warning?"),
        (f"receivers: [{{{HOOK}, severities: [warning]}}]", "receivers", "not a minimum"),
        (f"receivers: [{{{HOOK}, rules: [DepthCollapse]}}]", "receivers", "MonitorBlind"),
        (f"receivers: [{{{PAGER}, severities: [critical, info]}}]", "severities", "a chat instead"),
        (f"receivers: [{{{PAGER}x}}]", "routing_key", "32 characters"),
        (f"receivers: [{{{HOOK}}}, {{{HOOK.replace(' a,', ' b,')}}}]", "receivers[1]", "comes twice"),
        ("receivers: [{name: a, type: webhook, url: 'https://hooks.slack.com/hush'}]", "type", "mean slack?"),
        ("receivers: [{name: a, type: heartbeat, url: 'http://127.0.0.1:1/hush', every: 5}]", "every", "mean 5m?"),
    ],
)  # fmt: skip
def test_settings_that_are_wrong_together_get_one_warning_and_no_secret_in_it(text, key, meant):
    (warning,) = warnings(text)
    assert warning.partition(": ")[0].endswith(key)
    assert meant in warning
    assert "hush" not in warning


@pytest.mark.parametrize(
    "text",
    [
        "",
        (ROOT / "config.yaml").read_text(),
        (ROOT / "deploy/monitor/config.yaml").read_text(),
        f"exchange: {{include: [{', '.join(f'T{n}' for n in range(20))}]}}",
        "{exchange: {include: [BTC]}, alerts: {rules: {TailExposureExceedsFund: {enabled: false}}}}",
        "{exchange: {dexes: all, exclude: [kPEPE, 'xyz:CL', 0G]}, risk: {alpha: 0.99, horizon: none, insurance_fund: 25M}}",
        "alerts: {for: 0, keep_firing_for: 30s, group_interval: 0, repeat: 30m, rules: {MonitorBlind: {repeat: null}}}",
        "alerts: {adapt: false, rules: {SlippageAtRiskHigh: {threshold: 50%}, SlippageAtRiskCritical: {threshold: 60%}}}",
        "alerts: {rules: {DepthCollapse: {threshold: 40%, adapt: false}, FewProviders: {severity: info}}}",
        "alerts: {rules: {CapacityLow: {threshold: 50%}, CapacityCritical: {threshold: 25%}, OpenInterestSurge: {adapt: true}}}",
        f"receivers: [{{{PAGER}, severities: [critical], rules: [TokenLiquidityDrop]}}, {{{HOOK.replace(' a,', ' b,')}}}]",
        "alerts: {silences: [{until: 2027-06-01, reason: r, tokens: [kPEPE], rules: [DominantProvider]}]}",
        f"receivers: [{{{PAGER}, severities: [critical, error]}}, {{{HOOK.replace(' a,', ' b,')}, severities: info}}]",
    ],
    ids=lambda text: text[:40],
)  # fmt: skip
def test_ordinary_settings_get_no_warning(text):
    assert warnings(text) == []


def test_check_config_prints_each_on_a_line_and_still_succeeds():
    path = written("{risk: {alpha: 0.05}, alerts: {repeat: 4}}")
    result = CliRunner().invoke(main, ["check-config", "--config", str(path)])
    keys = [line.split(": ")[1] for line in result.stdout.splitlines() if line.startswith("warning: ")]
    assert (result.exit_code, keys) == (0, ["risk.alpha", "alerts.repeat"])


async def test_the_log_has_them_at_the_start_and_on_a_reload(monkeypatch):
    class OneReload:
        def __init__(self, *_, read_settings, vet_folder):
            self.reload = self._read = read_settings

        async def run(self):
            written("alerts: {repeat: 4}")
            self._read()

    monkeypatch.setattr(run, "Daemon", OneReload)
    monkeypatch.setattr(run.gc, "freeze", lambda: None)
    path = written("risk: {alpha: 0.05}")
    with capture_logs() as lines:
        await run._run(load(path), path)
    assert [(line["log_level"], line["key"]) for line in lines] == [
        ("warning", "risk.alpha"),
        ("warning", "alerts.repeat"),
    ]
