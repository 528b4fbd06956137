"""Taking some tokens out of a record of many."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sar_monitor.risk.arrays import Bools

Record = TypeVar("Record")

WHOLE = {"whole": True}  # marks a field that `select` leaves as it is
_BY_TOKEN = np.ndarray, list, tuple


def select(record: Record, rows: slice | Bools) -> Record:
    """The same record, of only some tokens.

    Each array, list or tuple in it must have an entry a token. Dicts and records within it are treated alike, and
    anything else is shared. Only arrays can be selected from by marks.
    """
    selected: Record = _select(record, rows)
    return selected


def _select(value: Any, rows: Any) -> Any:
    if isinstance(value, _BY_TOKEN):
        return value[rows]
    if isinstance(value, dict):
        return {key: _select(each, rows) for key, each in value.items()}
    if is_dataclass(value):
        record: Any = value
        names = [field.name for field in fields(record) if field.metadata != WHOLE]
        return replace(record, **{name: _select(getattr(record, name), rows) for name in names})
    return value
