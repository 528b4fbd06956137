import math

import msgspec
import pytest

from sar_monitor.alerts import AlertEngine, Links, Saved
from sar_monitor.alerts.portfolios import Holdings, UsualCosts
from sar_monitor.config import AlertSettings
from sar_monitor.facts import ExitCost, Facts, PortfolioFacts, PortfolioReport, PortfolioSample, PositionReport
from sar_monitor.notify.message import compose
from tests.support.virtual_time import EPOCH

NAN = math.nan


def vault(cost, equity=400_000.0, at_least=0.0, tokens=("ETH", "xyz:CL")):
    positions = tuple(
        PositionReport("main", token, usd, ExitCost(cost * share), liquidation_distance=0.12)
        for token, usd, share in zip(tokens, (600_000, -400_000), (0.75, 0.25), strict=False)
    )
    notional = NAN if math.isnan(equity) else 1e6
    return PortfolioReport("vault", notional, equity, ExitCost(cost), at_least=at_least, positions=positions)


class Pager:
    """The default timers: a minute to fire, and five to resolve."""

    def __init__(self, **alerts):
        self.engine, self.settings, self.now, self.sent = AlertEngine(), AlertSettings(**alerts), EPOCH, []
        self.engine.links = Links(status="http://monitor.invalid")

    def see(self, report, seconds=600, limit=None, usual=NAN):
        before = len(self.sent)
        for _ in range(seconds // 5):
            self.now += 5
            facts = Facts.of_portfolio(PortfolioFacts(report, limit, usual), self.now)
            self.engine.judge(facts, self.settings, 5, self.now)
            self.sent += self.engine.notifications(self.settings, self.now, self.now)
        return [each.status for each in self.sent[before:]]

    def restart(self):
        saved = msgspec.json.decode(msgspec.json.encode(self.engine.saved()), type=Saved)
        self.engine = AlertEngine()
        self.engine.restore(saved, self.now, self.now)


def test_it_pages_over_its_limit_and_says_what_costs_most():
    pager = Pager()
    assert pager.see(vault(19_000), limit=20_000) == []
    assert pager.see(vault(40_000), 55, limit=20_000) == []
    assert pager.see(vault(40_000), 10, limit=20_000, usual=0.004) == ["firing"]
    (page,) = pager.sent
    assert page.labels() == {
        "alertname": "PortfolioExitCostHigh",
        "severity": "critical",
        "dex": "portfolio:vault",
        "portfolio": "vault",
    }
    message = compose(page)
    assert message.lead == (
        "Closing every position of vault would cost $40.0k: 4.00% of the positions' value of $1.00M, and 10.00% of "
        "equity of $400.0k (usual: 0.40% of their value; threshold: $20.0k). Costliest: ETH ($30.0k), xyz:CL ($10.0k)"
    )
    assert "xyz:CL: closing a short of $400.0k would cost $10.0k; 12.0% from liquidation" in message.body(2_000)
    assert message.links["Status"] == "http://monitor.invalid/#/portfolio/vault"
    assert pager.see(vault(19_000), limit=20_000) == ["resolved"]


@pytest.mark.parametrize(
    ("cost", "equity", "usual", "fires"),
    [
        (6_100, 400_000, 0.002, True),
        (5_900, 400_000, 0.002, False),
        (6_100, 620_000, 0.002, False),
        (6_100, -5, 0.002, True),
        (90_000, 400_000, NAN, False),
    ],
)
def test_without_a_limit_it_needs_three_times_the_usual_and_a_hundredth_of_equity(cost, equity, usual, fires):
    assert Pager().see(vault(cost, equity), usual=usual) == ["firing"] * fires


def test_unknown_never_resolves_it_but_a_part_can_fire_it():
    pager = Pager()
    assert pager.see(vault(NAN, at_least=19_000), limit=20_000) == []
    assert pager.see(vault(NAN, at_least=21_000), limit=20_000) == ["firing"]
    assert pager.sent[0].alerts[0].annotations["value"].startswith("at least $21")
    assert pager.see(vault(NAN), limit=20_000) == pager.see(vault(NAN, NAN), limit=NAN) == []


def test_the_usual_is_frozen_while_it_fires_even_if_history_is_lost():
    pager = Pager()
    assert pager.see(vault(10_000), usual=0.002) == ["firing"]
    assert pager.see(vault(10_000), usual=0.01) == []
    pager.restart()
    assert pager.see(vault(10_000), usual=0.01) == []
    assert pager.see(vault(5_000)) == ["resolved"]


def test_state_that_is_read_late_brings_back_the_earlier_usual():
    earlier, pager = Pager(), Pager()
    earlier.see(vault(10_000), usual=0.002)
    pager.see(vault(40_000), usual=0.01)
    pager.engine.restore(earlier.engine.saved(), pager.now, pager.now)
    assert pager.see(vault(10_000), usual=0.01) == []


def test_it_is_silenced_by_its_dex_label():
    pager = Pager(silences=[{"until": EPOCH + 900, "reason": "unwinding", "dexes": ["portfolio:vault"]}])
    assert pager.see(vault(40_000), limit=20_000) == []
    assert pager.see(vault(40_000), limit=20_000) == ["firing"]


def test_removing_the_portfolio_withdraws_it():
    pager = Pager()
    pager.see(vault(40_000), limit=20_000)
    pager.engine.end_other_dexes({"main"}, pager.now)
    (ending,) = pager.engine.notifications(pager.settings, pager.now, pager.now)
    assert [alert.ending for alert in ending.alerts] == ["withdrawn"]


def test_the_usual_is_a_weeks_median_and_takes_an_hour():
    usual = UsualCosts()
    costs = [1_000, 2_000, NAN, 3_000, 4_000, 5_000, 90_000]
    usual.learn(PortfolioSample.of(vault(cost), 600 * place) for place, cost in enumerate(costs))
    assert math.isnan(usual.share("vault", 3_700))
    assert usual.share("vault", 4_200) == pytest.approx(0.0035)
    assert math.isnan(usual.share("vault", 8 * 86_400))


def test_a_failed_poll_sells_no_token():
    holdings = Holdings()
    holdings.observe({"vault": PortfolioReport("vault")}, 0)
    assert holdings.tokens == {}
    holdings.observe({"vault": PortfolioReport("vault")}, 90)
    assert holdings.tokens == {"vault": None}
    holdings.restore({"vault": frozenset(["BTC"])})
    holdings.observe({"vault": vault(NAN, NAN, tokens=["ETH"])}, 95)
    assert holdings.tokens == {"vault": {"BTC", "ETH"}}
    holdings.observe({"vault": vault(NAN, tokens=["ETH"])}, 100)
    assert holdings.tokens == {"vault": {"ETH"}}
