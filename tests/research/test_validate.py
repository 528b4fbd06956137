import json
import math
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.stattools import grangercausalitytests

from sar_monitor.config import RiskSettings, Settings
from sar_monitor.research.validation import plots
from sar_monitor.research.validation.deficits import study_deficits
from sar_monitor.research.validation.history import History
from sar_monitor.storage import Database
from tests.alerts.watch import Watch
from tests.research.cli import sar_monitor
from tests.research.pasts import START, store, write_history
from tests.support.markets import calm, token, without

WINDOW, WINDOWS = 6 * 3_600, 120
FACTORS = np.random.default_rng(0).lognormal(0, 0.3, WINDOWS)


@pytest.fixture
def tsar(tmp_path):
    """Each window's TSaR, in a simulated month."""
    tokens = [*calm(19), token("<b>THIN", 0.05, coins=2e6)]
    samples = write_history(tmp_path / "data", tokens, FACTORS.repeat(6), 3_600)
    return np.array([sample.figures["bid.adjusted.tsar"] for sample in samples[::6]])


def csv(name, header, rows):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return name


def deficits_csv(values):
    return csv("deficits.csv", "time,deficit", ((START + WINDOW * w + 60, value) for w, value in enumerate(values)))


def validate(*arguments):
    return json.loads(sar_monitor("validate", "--json", *arguments).stdout)


def test_a_planted_12_hour_lead_is_found_with_its_direction_and_matches_statsmodels(tsar, capsys):
    deficits = 2 * np.roll(tsar, 2) * np.random.default_rng(1).lognormal(0, 0.15, WINDOWS)
    found = validate("--deficits", deficits_csv(deficits))["deficits"]
    best = max(found["lead_lag"], key=lambda row: row["tsar"])
    assert (best["lag_hours"], best["tsar"]) == (-12, pytest.approx(np.corrcoef(tsar[:-2], deficits[2:])[0, 1]))
    assert found["granger"]["tsar_causes_deficit"]["p"] < 0.001 < 0.05 < found["granger"]["deficit_causes_tsar"]["p"]
    for name, pair in (("tsar_causes_deficit", (deficits, tsar)), ("deficit_causes_tsar", (tsar, deficits))):
        direct = grangercausalitytests(np.column_stack(pair), [4])[4][0]["ssr_ftest"][:2]
        assert list(found["granger"][name].values()) == pytest.approx(direct, rel=1e-6)
    assert found["multiplier"]["c"] == pytest.approx(sm.OLS(deficits, tsar).fit().params[0])
    assert found["fund"]["optimal_usd"] == sorted(deficits)[113]
    assert found["fund"]["implied_mean_usd"] == pytest.approx(2 * tsar.mean())


def test_a_file_that_begins_with_its_cascade_keeps_the_history_that_led_it(tsar):
    peak = int(tsar[10:60].argmax()) + 10
    rows = [(START + WINDOW * (peak + 2 + 10 * n) + 60, 1e6 if n else 3e8) for n in range(6)]
    found = validate("--deficits", csv("d.csv", "time,deficit", rows))["deficits"]
    assert max(found["lead_lag"], key=lambda row: row["tsar"])["lag_hours"] == -12
    assert "add an earlier row of 0" in found["granger"]["refused"]


def test_an_outage_of_the_thinnest_tokens_is_no_recovery(tmp_path):
    watch, thin = Watch(interval="1m"), token("THIN", 0.1)
    watch.see([*calm(9), thin], 3_600)
    watch.see([*calm(9), without(thin)], 3_600)
    store(tmp_path / "data", watch.history)
    found = validate()
    assert (found["summary"][0]["min"], found["samples_missing_data"]) == (pytest.approx(0.1, rel=0.01), 60)


@pytest.mark.slow
def test_on_independent_noise_it_rejects_at_about_the_nominal_rate():
    rng = np.random.default_rng(0)
    tables = (
        pd.DataFrame(rng.lognormal(0, 0.3, (WINDOWS, 4)), columns=["sar", "esar", "tsar", "deficit"])
        for _ in range(200)
    )
    tests = [study_deficits(table, RiskSettings())["granger"] for table in tables]
    rejected = [each[name]["p"] < 0.05 for each in tests for name in ("tsar_causes_deficit", "deficit_causes_tsar")]
    assert 0.025 <= np.mean(rejected) <= 0.075


@pytest.mark.parametrize("given", ["slippage", "price"])
def test_realised_slippage_is_regressed_on_the_prediction_before_it(tsar, given):
    predicted = tsar / 1e7
    realised = 0.004 + 1.12 * predicted + np.random.default_rng(2).normal(0, 0.005, WINDOWS)
    values = realised if given == "slippage" else 50 * (1 - realised)
    rows = [(START + WINDOW * w + 60, "<b>thin", value) for w, value in enumerate(values)] + [
        (START, "GONE", values[0])
    ]
    found = validate("--liquidations", csv("l.csv", f"time,token,{given}", rows))["liquidations"]
    fit = sm.OLS(realised, sm.add_constant(predicted)).fit()
    figures = [found["slope"], *found["slope_confidence_interval"], found["r_squared"]]
    assert figures == pytest.approx([fit.params[1], *fit.conf_int()[1], fit.rsquared], rel=1e-4)
    assert (found["matched"], found["unmatched"]) == (WINDOWS, 1)


@pytest.mark.slow
def test_the_report_is_one_file_with_its_plots_and_its_figures_beside_it(tsar):
    rows = [(START + WINDOW * w + 60, "T0", 0.01 * factor) for w, factor in enumerate(FACTORS)]
    inputs = (
        "--deficits",
        deficits_csv(np.roll(tsar, 1) + tsar[::-1]),
        "--liquidations",
        csv("l.csv", "time,coin,slippage", rows),
    )
    sar_monitor("validate", *inputs, "--event", START + 4 * WINDOW)
    page, study = Path("validation.html").read_text(), json.loads(Path("validation.json").read_text())
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"] * 6
    assert "&lt;b&gt;THIN" in page
    assert [row.get("tsar") for row in study["event"][:3]] == [None, *map(pytest.approx, tsar[[0, 2]])]
    assert {row["class"][:3]: row["tokens"] for row in study["classes"]} == {"Mid": 1, "Mic": 19}
    assert next(row for row in study["summary"] if row["measure"] == "Adjusted TSaR")["mean"] == pytest.approx(
        tsar.mean()
    )


@pytest.mark.slow
def test_a_section_with_too_little_data_is_left_out_with_its_reason_and_the_rest_are_written(tsar):
    for section, arguments, message in [
        ("deficits", ("--deficits", deficits_csv(tsar[:20])), "share 20 six-hour windows"),
        (
            "liquidations",
            ("--liquidations", csv("l.csv", "time,token,slippage", [(START + 60, "T0", 0.01)])),
            "1 of 1 liquidations",
        ),
        (
            "deficits",
            ("--deficits", csv("d.csv", "date,deficit", [("2024-10-05", 1), ("2024-10-30", 2)])),
            "no times of day",
        ),
        ("summary", ("--end", START + 3_600), "has 2 samples"),
        ("event", ("--event", "2020-01-01"), "outside the history"),
    ]:
        result = sar_monitor("validate", "--json", *arguments)
        study = json.loads(result.stdout)
        assert message in study["missing"][section]
        assert message in result.stderr
        assert (section in study, len(study["missing"]), len(study["tokens"])) == (False, 1, 20)


def test_the_report_of_one_sample_says_what_it_lacks(tsar):
    sar_monitor("validate", "--end", START, "--event", START, "--deficits", deficits_csv(tsar))
    reasons = re.findall(r"Left out: (.*?)\.<", Path("validation.html").read_text())
    assert ["its statistics need 60" in reasons[0], "share 0 six-hour windows" in reasons[1]] == [True, True]


def test_a_window_whose_only_deficit_is_blank_is_unknown_and_not_zero(tsar):
    study = validate("--deficits", deficits_csv([*FACTORS[:49:-1], "n/a", *FACTORS[:49]]))
    assert study["deficits"]["windows"] == WINDOWS - 1
    assert "skipped 1 of 120 rows" in study["notes"][0]


@pytest.mark.slow
def test_a_collapse_between_two_samples_is_the_peak_of_the_table_and_the_chart(tmp_path):
    samples = write_history(tmp_path / "data", calm(5), [1] * 4_000, 60)
    collapse = {"bid.adjusted.sar": 0.21, "bid.adjusted.tsar": 1e6, "bid.depth": 7.0}
    minutes = [replace(each, figures=each.figures | collapse) if each is samples[3_017] else each for each in samples]
    with closing(Database.open(tmp_path / "data")) as database:
        database.write(extremes=minutes)
        chart = plots._over_time(History(database, Settings(), "main", 0, math.inf), 0, math.inf)
    assert np.nanmax(chart.axes[0].lines[0].get_ydata()) == 0.21
    assert np.nanmin(chart.axes[1].lines[0].get_ydata()) == 7

    sar_monitor("validate", "--event", samples[2_987].time)
    (peak,) = json.loads(Path("validation.json").read_text())["event_peaks"]
    assert (peak["hours"], peak["sar"], peak["depth"]) == (0.5, 0.21, 7)
    assert "<td>0.5</td><td>21.00%</td>" in Path("validation.html").read_text()


def test_without_any_usable_history_there_is_no_report(tsar):
    for risk in ({"beta": 0.2}, {"haircut": {"target_providers": 200}}):
        assert "under other risk settings" in sar_monitor("validate", code=1, risk=risk).stderr
    assert not Path("validation.html").exists()
