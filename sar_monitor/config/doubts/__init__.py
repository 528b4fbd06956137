"""Settings that are valid but almost surely a mistake. A doubt never refuses a file, and never quotes a secret."""

from sar_monitor.config.doubts import alerts, exchange, hosting, receivers, risk, silences, timers
from sar_monitor.config.doubts.doubt import Doubt
from sar_monitor.config.settings import Settings


def doubts_about(settings: Settings, wall: float) -> list[Doubt]:
    """`wall` is the system time, which tells whether a silence has ended."""
    return [
        *exchange.doubts(settings),
        *risk.doubts(settings),
        *timers.doubts(settings),
        *alerts.doubts(settings),
        *silences.doubts(settings, wall),
        *receivers.doubts(settings),
        *hosting.doubts(settings),
    ]


__all__ = ["Doubt", "doubts_about"]
