"""Hourly warnings of what the settings leave unwatched."""

import math

from sar_monitor.evaluation import Report
from sar_monitor.logs import ThrottledLog
from sar_monitor.text import closest
from sar_monitor.web import Status


class Hints:
    def __init__(self, status: Status) -> None:
        self._status, self._log = status, ThrottledLog(3_600)

    def give(self, report: Report, now: float) -> None:
        self._note_idle_dexes(report)
        self._note_unknown_funds(report)
        self._note_unknown_tokens(now)

    def _note_idle_dexes(self, report: Report) -> None:
        for name, dex in report.dexes.items():
            if dex.idle:
                event = "nothing on this dex is watched"
                self._log.warning((event, name), report.time, event, dex=name, reason=dex.idle_reason)

    def _note_unknown_funds(self, report: Report) -> None:
        if not self._status.settings.alerts.rule("TailExposureExceedsFund").enabled:
            return
        for name, dex in report.dexes.items():
            if dex.alerting.headlines and math.isnan(dex.fund):
                event = "the insurance fund is unknown, so TailExposureExceedsFund is not evaluated"
                self._log.warning(
                    name, report.time, event, dex=name, fix="set risk.insurance_fund to backstop, or to an amount"
                )

    def _note_unknown_tokens(self, now: float) -> None:
        if not self._status.ready:
            return
        watched = self._status.feed.ingest.tokens
        for name in self._status.settings.risk.tokens.keys() - watched.keys():
            event = "risk.tokens has settings for a token that is not watched"
            self._log.warning((event, name), now, event, token=name, closest=closest(name, watched))
