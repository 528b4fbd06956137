"""What an alert says, for someone who has just been woken. Labels identify it, so all that changes goes here."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sar_monitor.alerts.lifecycle import Alert
from sar_monitor.alerts.rules import RULES
from sar_monitor.config import Rule, Settings
from sar_monitor.evaluation import DexReport, Range
from sar_monitor.regime import Regime
from sar_monitor.text import duration, number, percent, printable, usd

WORST_SHOWN = 5


class Reading(NamedTuple):
    """A rule's figure, in words that hold whether it fires or not."""

    summary: str  # with {} for the value
    value: str
    threshold: str
    tokens: list[str]


@dataclass(frozen=True)
class Writer:
    """Asked only about alerts whose rule has an answer, so the figures behind that answer are there."""

    dex: DexReport
    regime: Regime
    settings: Settings
    runbook: str

    def annotate(self, name: str, alert: Alert) -> None:
        dex = self.dex
        place = dex.tokens.index(alert.token) if alert.token else -1
        reading = _READERS[name](self, self.settings.alerts.rule(name), place)
        annotations = {
            "summary": f"{reading.summary.replace('{}', reading.value)} (threshold {reading.threshold})",
            "value": reading.value,
            "threshold": reading.threshold,
            "tokens": "\n".join(reading.tokens),
            "attribution": dex.sources[place] if alert.token else self._sources(),
            "action": RULES[name].action,
            "runbook_url": f"{self.runbook}#{name.lower()}",
        }
        if alert.token:
            annotations["summary"] = f"{self._token(place)}: {annotations['summary']}; {self._cost(place)}"
            alert.weight = max(0.0, float(dex.open_interest[place]))  # 0 for NaN
        alert.annotations = {key: text for key, text in annotations.items() if text}

    def _sources(self) -> str:
        return ", ".join(f"{source} ({count})" for source, count in Counter(self.dex.sources).most_common())

    def _token(self, place: int) -> str:
        return printable(self.dex.tokens[place])

    def _cost(self, place: int) -> str:
        slippage, order = self.dex.alerting.table.adjusted.item(place), self.dex.stress_notional.item(place)
        return f"adjusted slippage {percent(slippage)} on {usd(order)}, costing {usd(slippage * order)}"

    def _worst(self) -> list[str]:
        return [f"{self._token(place)}: {self._cost(place)}" for place in self.dex.worst(WORST_SHOWN)]

    def sar(self, rule: Rule, _: int) -> Reading:
        headline = self.dex.alerting.headlines["adjusted"]
        summary = f"Adjusted SaR({self.settings.risk.alpha:g}), {self.dex.alert_side} side, is {{}}"
        return Reading(
            summary, _within(headline.risk.sar, headline.sar_range, percent), percent(rule.threshold), self._worst()
        )

    def fund(self, rule: Rule, _: int) -> Reading:
        headline, fund = self.dex.alerting.headlines["adjusted"], self.dex.fund
        summary = f"Adjusted TSaR is {{}}, against an insurance fund of {usd(fund)}"
        value = _within(headline.risk.tsar, headline.tsar_range, usd)
        return Reading(summary, value, usd(rule.threshold * fund), self._worst())

    def providers(self, rule: Rule, place: int) -> Reading:
        hhi = self.dex.alerting.table.concentration.hhi.least[place]
        value = number(1 / hhi if hhi else np.nan)
        return Reading(f"{{}} effective providers, by {self.dex.sources[place]}", value, f"{rule.threshold:g}", [])

    def dominance(self, rule: Rule, place: int) -> Reading:
        value = percent(self.dex.alerting.table.concentration.top_share.least[place] or np.nan, 1)
        return Reading(
            f"the top provider has {{}}, by {self.dex.sources[place]}", value, percent(rule.threshold, 1), []
        )

    def trend(self, rule: Rule, _: int) -> Reading:
        trend = self.regime.trend
        summary = f"The trend of raw SaR over {duration(rule.window)} is {{}} of its {percent(trend.level)} level"
        return Reading(summary, f"{trend.rise:+.1%}", f"{rule.threshold:+.1%}", self._worst())

    def jump(self, rule: Rule, _: int) -> Reading:
        jump = self.regime.jump
        assert jump is not None
        summary = (
            f"Raw SaR has moved {{}} within {duration(rule.window)}, from {percent(jump.before)} to {percent(jump.now)}"
        )
        return Reading(summary, f"{jump.rise:+.1%}", f"{rule.threshold:+.1%}", self._worst())

    def depth(self, rule: Rule, _: int) -> Reading:
        fall = self.regime.drawdown
        assert fall is not None
        summary = f"Depth is {{}} below its {duration(rule.window)} peak, at {usd(fall.now)} against {usd(fall.peak)}"
        losers = [place for place in np.argsort(-fall.lost)[:WORST_SHOWN].tolist() if fall.lost[place] > 0]
        tokens = [f"{self._token(place)}: lost {usd(fall.lost[place])}; {self._cost(place)}" for place in losers]
        return Reading(summary, percent(fall.fall, 1), percent(rule.threshold, 1), tokens)

    def blind(self, _: Rule, __: int) -> Reading:
        dex, needed = self.dex, percent(self.settings.risk.min_coverage, 0)
        if not dex.listed:
            return Reading("{} tokens are priced: the exchange has sent no token list", "0", needed, [])
        if not dex.tokens:
            return Reading("{} tokens are priced: open interest was zero, but that is out of date", "0", needed, [])
        return Reading("{} tokens are priced from fresh data", f"{dex.priced} of {len(dex.tokens)}", needed, [])


_READERS: dict[str, Callable[[Writer, Rule, int], Reading]] = {
    "SlippageAtRiskHigh": Writer.sar,
    "SlippageAtRiskCritical": Writer.sar,
    "TailExposureExceedsFund": Writer.fund,
    "FewProviders": Writer.providers,
    "DominantProvider": Writer.dominance,
    "SlippageTrendRising": Writer.trend,
    "DepthCollapse": Writer.depth,
    "SlippageJump": Writer.jump,
    "MonitorBlind": Writer.blind,
}


def _within(value: float, possible: Range, show: Callable[[float], str]) -> str:
    """The published figure leaves stale tokens out, so it can lie outside what all the tokens allow."""
    if value < possible.least:
        return f"at least {show(possible.least)}"
    return f"at most {show(possible.most)}" if value > possible.most else show(value)
