"""Hearing what the daemon does."""

from sar_monitor import __version__
from sar_monitor.alerts import Notification
from sar_monitor.evaluation import Report
from sar_monitor.logs import log


class Observer:
    """Hears what the daemon does. This one writes the log."""

    def listening(self, url: str) -> None:
        log.info("listening", url=url, version=__version__)

    def evaluated(self, report: Report) -> None:
        log.debug("evaluated", priced={name: dex.priced for name, dex in report.dexes.items()})

    def notified(self, notification: Notification) -> None:
        write = log.warning if notification.firing else log.info
        write(
            f"alert {notification.status}",
            **notification.labels(),
            reason=notification.reason,
            **({} if notification.firing else {"ending": notification.alerts[0].ending}),
            alerts=len(notification.alerts),
            summary=notification.alerts[0].annotations["summary"],
        )
