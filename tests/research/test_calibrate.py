from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from ruamel.yaml import YAML

from sar_monitor.config import RULE_NAMES, Settings
from sar_monitor.config.receivers import PagerDutySettings
from sar_monitor.monitor import Monitor
from sar_monitor.research.past import Past, Trial
from sar_monitor.simulator import SimMarket
from sar_monitor.storage import Database
from tests.alerts.samples import HOUR, MONDAY, Days
from tests.alerts.watch import Watch
from tests.research.cli import sar_monitor
from tests.research.pasts import START, store, write_history
from tests.scenarios.player import Pace, Player
from tests.support.length import length
from tests.support.markets import scaled, token

STEPS_A_DAY = length(short=24, full=144)
CADENCE = {"interval": 86_400 / STEPS_A_DAY}


def table_of(result):
    rows = [line.split() for line in result.stderr.splitlines() if line.startswith(" ")]
    return {words[0]: words[1:] for words in rows if words}


def pages_in(notifications):
    pager = PagerDutySettings(name="pager", type="pagerduty", routing_key="key")
    return Counter(each.rule for each in notifications if each.firing and pager.takes(each))


@pytest.mark.slow
def test_proposed_thresholds_meet_the_budget_when_the_market_is_played_again(tmp_path):
    """The second pass is the daemon's own monitor on the books, and not calibrate's bookkeeping."""
    rng, wander, liquidity = np.random.default_rng(0), 0.0, []
    for _ in range(8 * STEPS_A_DAY):
        liquidity.append(np.exp(wander := 0.97 * wander + rng.normal(0, 0.06)))
    thin, pair = token("A", 0.03), token("B", bids=[(49.99, 600), (49.98, 400)])

    def play(**alerts):
        watch = Watch(over_time=True, alerts=alerts | {"adapt": False}, **CADENCE)
        for each in liquidity:
            watch.see([scaled(thin, each), scaled(pair, each)])
        return watch, pages_in(watch.sent).total()

    watch, pages = play()
    store(tmp_path / "data", watch.history)
    result = sar_monitor("calibrate", "--budget", "1/day", alerts={"adapt": False}, **CADENCE)
    rules = YAML(typ="safe").load(result.stdout)["alerts"]["rules"]
    pages_after = play(rules=rules)[1]
    assert pages > 100
    assert f"About {pages_after} pages of the 7 allowed" in result.stdout
    assert 0 < pages_after <= 7
    assert not any("adapt" in rule for rule in rules.values())
    assert "TailExposureExceedsFund" not in rules
    assert 60 <= float(rules["DominantProvider"]["threshold"].strip("%")) < 62


def test_it_counts_episodes_pages_and_time_and_refuses_a_short_history(tmp_path):
    write_history(tmp_path / "data", [token("A", 0.02)], [1] * 10 + [2] * 300 + [1] * 20 + [2] * 30 + [1] * 20, 60)
    result = sar_monitor("calibrate", code=1, alerts={"adapt": False})
    assert table_of(result)["SlippageAtRiskHigh"] == ["3%", "2", "3", "5.6h", "5.1h", "0s"]
    assert "too short: a budget of one page in 7d needs 14d" in result.stderr
    assert result.stdout == ""


@pytest.mark.slow
def test_a_breach_that_one_stored_sample_shows_is_counted_since_it_may_have_paged(tmp_path):
    watch = Watch(over_time=True)
    calm, thin = ([token("A", slippage, coins=40_000)] for slippage in (0.02, 0.04))  # $2M, so its capacity counts
    for _ in range(6):
        watch.see(calm, 415)
        watch.see(thin, 75)
    store(tmp_path / "data", watch.history)
    rows = table_of(sar_monitor("calibrate", code=1))
    pages = pages_in(watch.sent)
    assert pages.total() == 6
    assert {name: int(rows[name][2]) for name in pages} == pages
    assert rows["TailExposureExceedsFund"][1:] == ["no", "data"]


@pytest.mark.slow
def test_a_thinned_history_is_judged_at_its_own_pace(tmp_path):
    write_history(tmp_path / "data", [token("A", 0.01)], np.linspace(1, 2, 3 * 288), 300)
    result = sar_monitor("calibrate", code=1, alerts={"adapt": False})
    assert "over 3d of history" in result.stderr
    assert table_of(result)["SlippageTrendRising"][1] == "1"


def test_a_market_that_is_always_over_the_threshold_stands_even_in_a_silence(tmp_path):
    write_history(tmp_path / "data", [token("A", 0.04)], [1] * 361, 60)
    silence = {"until": "2100-01-01T00:00:00Z", "reason": "maintenance"}
    rows = table_of(sar_monitor("calibrate", code=1, alerts={"silences": [silence]}))
    assert rows["SlippageAtRiskHigh"] == ["3%", "0", "0", "0s", "0s", "6h"]


@pytest.mark.slow
def test_it_counts_what_the_monitor_sends_on_a_real_shaped_market_and_so_does_its_search(tmp_path):
    market = SimMarket.real(12, seed=1)
    player, samples = Player(market, START), []
    for step in range(150):
        if step == 90:
            market.set_liquidity(0.2)
        samples += player.step(Pace(300, polls=2, tapes=2, positions=length(short=10, full=None)))
    store(tmp_path / "data", samples)
    with closing(Database.open(tmp_path / "data")) as database:
        stored = list(database.samples(0, 2 * START))
    # Their columns are made to show one token's troubles too.
    for sample in stored[50:70]:
        for name, column in list(sample.columns.items()):
            factor = 50 if name == "open_interest" else 0.02 if name.endswith("depth") else 1
            sample.columns[name] = column * np.where(np.arange(12) == 1, factor, 1)
            if name.startswith(("hhi.", "top_share.")):
                sample.columns[name][0] = 0.95

    settings = Settings.model_validate({"interval": "5m", "risk": {"tokens": {"BTC": {"max_slippage": "0.01%"}}}})
    monitor = Monitor(settings, START)
    sent = pages_in(each for sample in stored for each in monitor.judge([sample], sample.time, sample.time))
    rules = {name: settings.alerts.rule(name) for name in RULE_NAMES}
    past = Past(lambda: stored, settings, 300)
    records = past.records(rules)
    assert Counter({name: record.pages for name, record in records.items()}) == sent
    assert records["TokenLiquidityDrop"].covered
    trials = [Trial(name, rules, pages - fewer) for name, pages in sent.items() for fewer in (0, 1)]
    assert past.fit(rules, trials) == [True, False] * len(sent)
    per_token = {"FewProviders", "DominantProvider", "OpenInterestSurge", "TokenSlippageHigh"}
    assert sent.keys() >= per_token | {"CapacityCritical"}


@pytest.mark.slow
def test_a_proposal_for_rules_that_adapt_says_so_and_behaves_as_it_was_judged(tmp_path):
    factors = [each for peak in (2, 2.2, 2.3, 2.4, 2.45, 2.1) for each in [1] * 70 + [peak] * 2]
    samples = write_history(tmp_path / "data", [token("A", 0.02)], factors, 1_800)
    result = sar_monitor("calibrate", "--budget", "1/2d", interval="30m")
    alerts = YAML(typ="safe").load(result.stdout)["alerts"]
    monitor = Monitor(Settings.model_validate({"interval": "30m", "alerts": alerts}), START)
    pages = pages_in(each for sample in samples for each in monitor.judge([sample], sample.time, sample.time)).total()
    assert f"About {pages} pages of the 4 allowed" in result.stdout
    assert 0 < pages <= 4
    assert alerts["rules"]["SlippageAtRiskHigh"]["adapt"] is True


def crises(*depths):
    """A calm day, and then for each depth an hour of it and five calm ones."""
    days = Days(1_200)
    days.live(24 * HOUR)
    for depth in depths:
        days.live(HOUR, depth)
        days.live(5 * HOUR)
    return days


def test_the_search_sees_the_crises_that_a_whole_pass_sees():
    days = crises(0.45, 0.3)
    settings = days.monitor.settings
    rules = {name: settings.alerts.rule(name) for name in RULE_NAMES}
    past = Past(lambda: days.history, settings, settings.interval)
    assert past.records(rules)["CapacityCritical"].pages == 2
    assert past.fit(rules, [Trial("CapacityCritical", rules, pages) for pages in (2, 1)]) == [True, False]


@pytest.mark.slow
def test_a_long_crisis_is_counted_as_the_monitor_pages_it_with_its_halving_and_its_covers(tmp_path):
    days = crises()
    days.live(2 * HOUR, 0.4)
    days.live(40 * HOUR, 0.08)  # most of the history, so it would turn usual unless that were frozen
    store(tmp_path / "data", days.history)
    result = sar_monitor("calibrate", code=1, interval="20m")
    rows = table_of(result)
    sent = pages_in(days.sent)
    assert sent.keys() == {"CapacityCritical"}
    assert any("halvings" in each.extra_labels for each in days.sent)
    assert rows["CapacityCritical"][1:3] == ["1", str(sent["CapacityCritical"])]
    assert rows["SlippageAtRiskCritical"][1:3] == ["1", "0"]
    for name in ("CapacityLow", "TokenLiquidityDrop"):
        covered = sum(each.rule == name and bool(each.firing and each.covered_by) for each in days.sent)
        assert f"{name} ({covered})" in " ".join(result.stderr.split())


@pytest.mark.slow
@pytest.mark.parametrize("budget", ["0.8/day", "1.5/day"])
def test_capacity_is_loosened_downward_and_in_order_and_what_it_uncovers_is_within_the_budget(tmp_path, budget):
    days = crises(0.6, 0.45, 0.2, 0.55, 0.4, 0.3, 0.15, 0.35)
    store(tmp_path / "data", days.history)
    result = sar_monitor("calibrate", "--budget", budget, interval="20m")
    settings = Settings.model_validate({"interval": "20m"} | YAML(typ="safe").load(result.stdout))
    monitor = Monitor(settings, MONDAY)
    pages = pages_in(each for sample in days.history for each in monitor.judge([sample], sample.time, sample.time))
    allowed = {"0.8/day": 2, "1.5/day": 4}[budget]
    assert f"About {pages.total()} pages of the {allowed} allowed" in result.stdout
    assert 0 < pages.total() <= allowed < pages_in(days.sent).total()
    low, critical = (settings.alerts.rule(name) for name in ("CapacityLow", "CapacityCritical"))
    assert low.enabled
    assert critical.enabled
    assert critical.threshold < low.threshold < 0.65
