"""The whole study, as plain values."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sar_monitor.clock import rfc3339
from sar_monitor.config import Settings
from sar_monitor.research import TooLittleData
from sar_monitor.research.spreadsheet import Hints
from sar_monitor.research.validation import deficits, describe, liquidations
from sar_monitor.research.validation.history import History
from sar_monitor.storage import Database


@dataclass(frozen=True)
class Request:
    """What to study: the options of `validate`. Times are Unix seconds."""

    dex: str
    start: float
    end: float
    event: float | None
    deficits: Path | None
    liquidations: Path | None
    lead: float  # how many seconds before a liquidation its prediction is made
    hints: Hints
    simulated: bool = False


def run_study(database: Database, settings: Settings, request: Request) -> tuple[dict[str, Any], History]:
    """A section that lacks data is left out, and `missing` says why. A file that cannot be read is an error."""
    notes: list[str] = []
    lost = request.deficits and deficits.read_deficits(request.deficits, request.hints, notes.append)
    closed = request.liquidations and liquidations.read_liquidations(request.liquidations, request.hints, notes.append)
    history = History(database, settings, request.dex, request.start, request.end)
    tokens = describe.by_token(history)
    found: dict[str, Any] = {
        "dex": request.dex,
        "side": history.side,
        "alpha": settings.risk.alpha,
        "beta": settings.risk.beta,
        "start": rfc3339(history.start),
        "end": rfc3339(history.end),
        "samples": int(history.headline["sar"].count()),
        "samples_under_other_settings": history.skipped,
        "samples_missing_data": history.unsteady,
        "simulated": request.simulated,
        "notes": notes,
        "missing": {},
        "peaks": describe.peaks(history.worst),
        "classes": describe.by_class(tokens),
        "tokens": tokens.reset_index().to_dict("records"),
    }

    def add(section: str, compute: Callable[[], object]) -> None:
        try:
            found[section] = compute()
        except TooLittleData as why:
            found["missing"][section] = str(why)

    add("summary", lambda: describe.summary(history))
    event = request.event
    if event is not None:
        add("event", lambda: describe.around(history, event))
        if "event" in found:
            found["event_peaks"] = describe.peaks_around(history, event)
    if lost is not None:
        add("deficits", lambda: deficits.study_deficits(deficits.windows(history.headline, lost), settings.risk))
    if closed is not None:
        add("liquidations", lambda: liquidations.study_liquidations(closed, history, request.lead))
    return _plain(found), history


def _plain(value: Any) -> Any:
    """With no numpy types, and None for NaN."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
