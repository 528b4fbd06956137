"""Structured logs on standard error: readable on a terminal, JSON elsewhere."""

import logging
import math
import sys
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import structlog

log: structlog.stdlib.BoundLogger = structlog.get_logger()


def configure(level: str = "info") -> None:
    """Send our logs and those of our libraries through one renderer."""
    stamps: list[Any] = [structlog.stdlib.add_log_level, structlog.processors.TimeStamper(fmt="iso", utc=True)]
    formatter = structlog.stdlib.ProcessorFormatter
    processors = [formatter.remove_processors_meta, *_renderer()]
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(formatter(foreign_pre_chain=stamps, processors=processors))
    # Libraries stay at warning: their debug logs quote URLs and headers.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("sar_monitor").setLevel(level.upper())
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, *stamps, formatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("sar_monitor"),
        wrapper_class=structlog.stdlib.BoundLogger,
    )


def _renderer() -> list[Any]:
    if sys.stderr and sys.stderr.isatty():
        # Tracebacks are plain because the rich ones print local variables, and those can hold secrets.
        return [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback, sort_keys=False)]
    return [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]


@dataclass
class _Throttle:
    quiet_until: float = -math.inf
    suppressed: int = 0  # warnings since the last one that was logged
    reason: str | None = None


class ThrottledLog:
    """Warns about each kind of trouble at most once a period, and says how many it kept quiet about."""

    def __init__(self, period: float = 60.0) -> None:
        self._period = period
        self._throttles: defaultdict[Hashable, _Throttle] = defaultdict(_Throttle)

    def note_reason(self, kind: Hashable, reason: str) -> None:
        """Let the next warning of a kind through if its reason has changed. Only for trouble that has a back-off."""
        throttle = self._throttles[kind]
        if throttle.reason not in (None, reason):
            throttle.quiet_until = -math.inf
        throttle.reason = reason

    def warning(self, kind: Hashable, now: float, event: str, **fields: object) -> None:
        """Log `event`, unless its kind was logged lately. `kind` must come from a bounded set, never outside text."""
        throttle = self._throttles[kind]
        if now < throttle.quiet_until:
            throttle.suppressed += 1
            return
        if throttle.suppressed:
            fields["suppressed"] = throttle.suppressed
        throttle.quiet_until, throttle.suppressed = now + self._period, 0
        log.warning(event, **fields)
