"""Steps the rules through hand-made samples, which is quick enough for weeks. The real path is in tests/scenarios."""

import numpy as np

from sar_monitor.config import PagerDutySettings
from sar_monitor.evaluation import Sample, method_of
from tests.alerts.watch import Watch

HOUR, DAY, WEEK = 3_600, 86_400, 604_800
MONDAY = 1_790_553_600  # 00:00 UTC
TOKENS = tuple(f"T{number}" for number in range(40))
PAGER = PagerDutySettings(name="pager", type="pagerduty", routing_key="key")


class Days(Watch):
    """Forty tokens of $20M, each with $1M of depth a side. SaR is 12%, and saturates as on the real market."""

    def __init__(self, interval=600, dex="main", **settings):
        super().__init__(over_time=True, interval=interval, **settings)
        self.now, self.dex, self.tokens, self.usual_sar = MONDAY, dex, TOKENS, 0.12
        self.monitor.restart(MONDAY)

    def live(self, seconds, liquidity=1.0, *, blind=False, deficit=None, polled=True, edit=None, **first):
        """`first` gives the first token other figures, and `edit` changes each sample.

        Returns (rule, severity) of each page, which is what PagerDuty would get.
        """
        before = len(self.sent)
        for _ in range(round(seconds / self.monitor.settings.interval)):
            self.now += self.monitor.settings.interval
            sample = self._sample(liquidity, **first)
            if deficit is not None:
                self._add_positions(sample, deficit, polled)
            if edit:
                edit(sample)
            if blind:
                sample = Sample(self.now, self.dex, sample.method, self.tokens, {"priced": 0}, {})
            self.history.append(sample)
            self.sent += self.monitor.judge([sample], self.now, self.now)
        return [(each.rule, each.severity) for each in self.sent[before:] if each.firing and PAGER.takes(each)]

    def severity(self, rule, token=""):
        return next((g.severity for g in self.engine.groups.values() if g.rule == rule and token in g.firing), None)

    def _add_positions(self, sample, deficit, polled):
        """The first token has longs that a fall would liquidate at a loss of a fifth."""
        deficits, none = np.zeros((2, len(self.tokens)))
        deficits[0] = deficit
        sample.figures["position_coverage"] = 0.6
        sample.columns["position_coverage"] = none + 0.6
        sample.columns["bid.forced_notional"] = 5 * deficits
        sample.columns.update(dict.fromkeys(("ask.forced_notional", "ask.forced_deficit"), none))
        sample.columns.update(dict.fromkeys(("bid.forced_deficit", "forced.least"), deficits))
        sample.columns["forced.most"] = deficits if polled else none + np.nan

    def _sample(self, liquidity, bids=1.0, asks=1.0, coins=1.0, mid=1.0, top_share=0.2, coverage=0.9, tokens=1):
        def column(usual, first):
            return np.array([first] * tokens + [usual] * (len(self.tokens) - tokens), dtype=float)

        sar = min(self.usual_sar / liquidity, 0.2)
        depths = {"bid": 1e6 * liquidity * column(1, bids), "ask": 1e6 * liquidity * column(1, asks)}
        open_interest, top = 20e6 * column(1, coins * mid), column(0.2, top_share)
        slippage = {side: 1e4 / np.maximum(depth, 4e4) for side, depth in depths.items()}
        columns = {"mid": column(1, mid), "open_interest": open_interest, "stress_notional": open_interest / 10}
        columns |= {"steady_depth": depths["bid"], "coverage": column(0.9, coverage)}
        columns |= dict.fromkeys(("bid.top_share", "top_share.least", "top_share.most"), top)
        columns |= dict.fromkeys(("bid.hhi", "hhi.least", "hhi.most"), top**2 + 0.05)
        columns |= dict.fromkeys(("either.least", "either.most"), np.maximum(*slippage.values()))
        for side, depth in depths.items():
            columns |= dict.fromkeys((f"{side}.depth", f"{side}.wide_depth", f"{side}.far_depth"), depth)
            columns |= dict.fromkeys((f"{side}.raw", f"{side}.adjusted"), slippage[side])
        figures = dict.fromkeys(("sar.least", "sar.most", "steady_sar", "bid.adjusted.sar"), sar)
        figures |= {"priced": len(self.tokens), "bid.depth": depths["bid"].sum()}
        figures |= {f"{side}.adjusted.cost": each @ open_interest / 10 for side, each in slippage.items()}
        return Sample(self.now, self.dex, method_of(self.monitor.settings), self.tokens, figures, columns)
