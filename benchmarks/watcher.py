"""The process whose memory `benchmarks.memory` reads: the daemon's state, with a pipe in place of its sockets."""

from contextlib import closing, suppress
from dataclasses import replace

import psutil

import sar_monitor.cli.run  # noqa: F401 (so that it holds all the code that the daemon does)
from benchmarks.common import MINUTE
from benchmarks.history import as_recalled
from sar_monitor import logs
from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate, method_of, sample_of
from sar_monitor.hyperliquid import Ingest
from sar_monitor.monitor import Monitor, track
from sar_monitor.regime.past import USUAL_MEMORY
from sar_monitor.storage import Database
from sar_monitor.web.metrics import MARKET, REGIME


class Watcher:
    def __init__(self, database, started):
        self.settings = Settings.model_validate({"exchange": {"dexes": ["all"]}})
        self.ingest = Ingest(self.settings.exchange)
        self._monitor, self._database = Monitor(self.settings, started), database
        self._last = None

    def evaluate(self, now):
        """One evaluation, stored and scraped."""
        self.ingest.settle()
        if self._last:
            self._repeat_every_minute(self._last.report, now)
        else:
            self._recall_four_weeks(now)
        step = self._last = self._monitor.step(self.ingest.market, now, now)
        assert all(dex.alerting.headlines for dex in step.report.dexes.values())
        self._database.write(step.history, extremes=step.extremes, incidents=step.incidents)
        scraped = [metric.text(step.report.dexes) for metric in MARKET]
        scraped += [metric.text(step.regimes) for metric in REGIME]

    def _recall_four_weeks(self, now):
        report = evaluate(self.ingest.market, self.settings, now)
        samples = [sample_of(dex, now, method_of(self.settings)) for dex in report.dexes.values()]
        past = as_recalled([samples], self.settings, now - USUAL_MEMORY, now)
        self._monitor.configure(self.settings, track(self.settings, past))

    def _repeat_every_minute(self, report, until):
        for name, dex in report.dexes.items():
            sample = sample_of(dex, report.time, method_of(self.settings))
            for time in range(int(report.time) + MINUTE, int(until), MINUTE):
                self._monitor.trackers[name].recall(replace(sample, time=time))


def watch(pipe, folder, started):
    """Takes in each event that comes. A time asks for an evaluation, and is answered with the bytes resident."""
    logs.configure("error")
    with closing(Database.open(folder)) as database, suppress(EOFError):
        watcher = Watcher(database, started)
        while True:
            message = pipe.recv()
            if isinstance(message, tuple):
                watcher.ingest.receive(*message)
            else:
                watcher.evaluate(message)
                pipe.send(psutil.Process().memory_info().rss)
