"""Structured logs on standard error: readable on a terminal, JSON elsewhere."""

import logging
import math
import sys
from collections.abc import Hashable
from typing import Any

import structlog

log: structlog.stdlib.BoundLogger = structlog.get_logger()


def configure(level: str = "info") -> None:
    """Send our logs and those of our libraries through one renderer."""
    stamped: list[Any] = [structlog.stdlib.add_log_level, structlog.processors.TimeStamper(fmt="iso", utc=True)]
    # Tracebacks are plain because the rich ones print local variables, and those can hold secrets.
    renderer: list[Any] = (
        [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback, sort_keys=False)]
        if sys.stderr and sys.stderr.isatty()
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    formatter = structlog.stdlib.ProcessorFormatter
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(formatter(foreign_pre_chain=stamped, processors=[formatter.remove_processors_meta, *renderer]))
    # Libraries stay at warning: their debug logs quote URLs and headers.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("sar_monitor").setLevel(level.upper())
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, *stamped, formatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("sar_monitor"),
        wrapper_class=structlog.stdlib.BoundLogger,
    )


class ThrottledLog:
    """Warns about each kind of trouble at most once a period, and says how many it kept quiet about."""

    def __init__(self, period: float = 60.0) -> None:
        self._period = period
        self._seen: dict[Hashable, tuple[float, int]] = {}
        self._reasons: dict[Hashable, str] = {}

    def note_reason(self, kind: Hashable, reason: str) -> None:
        """Let the next warning of a kind through if its reason has changed. Only for trouble that has a back-off."""
        if self._reasons.get(kind, reason) != reason:
            _, suppressed = self._seen.get(kind, (0.0, 0))
            self._seen[kind] = (-math.inf, suppressed)
        self._reasons[kind] = reason

    def warning(self, kind: Hashable, now: float, event: str, **fields: object) -> None:
        """`kind` must come from a bounded set, never from outside text."""
        quiet_until, suppressed = self._seen.get(kind, (now, 0))
        if now < quiet_until:
            self._seen[kind] = (quiet_until, suppressed + 1)
            return
        self._seen[kind] = (now + self._period, 0)
        log.warning(event, **fields, **({"suppressed": suppressed} if suppressed else {}))
