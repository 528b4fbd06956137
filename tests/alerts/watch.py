"""Steps the monitor through hand-made markets, on a clock of the test's own."""

import msgspec

from sar_monitor.alerts import Saved
from sar_monitor.config import Settings
from sar_monitor.monitor import Monitor, track
from tests.support.markets import market
from tests.support.virtual_time import EPOCH

AT_ONCE = {"for": "0s", "keep_firing_for": "0s"}
OVER_TIME = ("SlippageTrendRising", "DepthCollapse", "SlippageJump")
CAPACITY = ("CapacityLow", "CapacityCritical")


class Watch:
    """Unless `over_time`, nothing compares with the past, since most tests move the market quite abruptly."""

    def __init__(self, over_time=False, alerts=None, **settings):
        alerts = {"adapt": over_time} | (alerts or {})
        off = {} if over_time else {name: {"enabled": False} for name in (*OVER_TIME, *CAPACITY)}
        alerts = alerts | {"rules": off | alerts.get("rules", {})}
        self._given = {"alerts": alerts, **settings}
        self.monitor = Monitor(Settings.model_validate(self._given), EPOCH)
        self.engine = self.monitor.alerts
        self.now = EPOCH
        self.sent, self.history = [], []

    def see(self, tokens, seconds=None, fund=None):
        """Evaluate one market for a while, and return the (rule, status) of what that sent."""
        state = tokens if isinstance(tokens, dict) else market(*tokens, fund=fund)
        interval, before = self.monitor.settings.interval, len(self.sent)
        for _ in range(round((seconds or interval) / interval)):
            self.now += interval
            state["main"].contexts_at = self.now
            for token in state["main"].tokens.values():
                for part in (token.context, *token.books.values()):
                    part.received = self.now
            self.step = self.monitor.step(state, self.now, self.now)
            self.sent += self.step.notifications
            self.history += self.step.history
        return [(notification.rule, notification.status) for notification in self.sent[before:]]

    def told(self, rule):
        """(severity, status) of each notification of one rule, reminders left out."""
        return [(each.severity, each.status) for each in self.sent if each.rule == rule and each.reason != "repeat"]

    def configure(self, **settings):
        self.monitor.configure(Settings.model_validate(self._given | settings), self.monitor.trackers)

    def restart(self, *, history=True, down_for=0, version=None):
        """Through the saved forms of alerts and samples. An older `version` makes it an upgrade."""
        saved = self.engine.saved()
        saved.version = version or saved.version
        saved = msgspec.json.encode(saved)
        settings = self.monitor.settings
        self.now += down_for
        self.monitor = Monitor(settings, self.now)
        self.monitor.configure(settings, track(settings, self.history if history else ()))
        self.engine = self.monitor.alerts
        self.engine.restore(msgspec.json.decode(saved, type=Saved), self.now, self.now)

    @property
    def regime(self):
        return self.step.regimes["main"]
