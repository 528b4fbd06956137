"""Narrows a notification to one receiver's dexes, tokens and portfolios. No I/O."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from sar_monitor import config
from sar_monitor.alerts import Alert, Notification
from sar_monitor.alerts.alert import Reason, withdrawn_copy
from sar_monitor.facts import dex_of, portfolio_of

MARK = "SIMULATED"  # a rehearsal puts it before each dex

# By portfolio, its tokens. None if they have never been known, so that it may hold any.
Held = Mapping[str, frozenset[str] | None]


class Audience(NamedTuple):
    """A receiver, with what the portfolios hold."""

    receiver: config.AlertReceiver
    held: Held

    @property
    def is_narrow(self) -> bool:
        return bool(self.receiver.dexes or self.receiver.is_a_desk)

    @property
    def follows_holdings(self) -> bool:
        return bool(self.held and (self.receiver.portfolios or self.receiver.dexes))

    def wants(self, notification: Notification, alert: Alert) -> bool:
        receiver, dex = self.receiver, notification.dex.removeprefix(f"{MARK}-")
        if portfolio := portfolio_of(dex):
            return self._wants_portfolio(portfolio)
        if receiver.dexes and dex not in receiver.dexes:
            return False
        if not alert.token or not receiver.is_a_desk or alert.token in receiver.tokens:
            return True
        holdings = (self.held.get(name, frozenset()) for name in receiver.portfolios)
        return any(tokens is None or alert.token in tokens for tokens in holdings)

    def _wants_portfolio(self, name: str) -> bool:
        """A desk hears of the portfolios that it names. Any other receiver hears of those that are on its dexes."""
        if self.receiver.is_a_desk:
            return name in self.receiver.portfolios
        tokens = self.held.get(name)
        if not self.receiver.dexes or tokens is None:
            return True
        return any(dex_of(token) in self.receiver.dexes for token in tokens)

    def narrowed(self, notification: Notification, heard: set[str]) -> Notification:
        """What it wants of what is firing, and an end for every other token that it has `heard` of. May be empty."""
        firing = [alert for alert in notification.firing if self.wants(notification, alert)]
        leaving = heard - {alert.token for alert in firing}
        ended = [_ended(notification, alert) for alert in notification.alerts if alert.token in leaving]
        reason: Reason = notification.reason
        if not firing:
            reason = "resolved"
        elif not heard or reason == "first":
            reason = "first"
        elif heard != {alert.token for alert in firing}:
            reason = "changed"
        return replace(notification, reason=reason, alerts=firing + ended)


def _ended(notification: Notification, alert: Alert) -> Alert:
    if alert.state == "resolved":
        return alert
    return withdrawn_copy(alert, notification.rule, "this receiver no longer follows it", notification.time)
