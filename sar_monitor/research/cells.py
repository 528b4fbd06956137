"""One cell of a CSV file, as a time or a number. An error finishes the sentence that names the cell."""

import re
from datetime import UTC, datetime

from dateutil import parser

from sar_monitor.text import parse_time

SLASHED = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d\d)(?!\d)")
_GROUPED = {".": r"[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?", ",": r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"}  # by decimal mark
_SCALES = {"%": 0.01, "bp": 1e-4, "bps": 1e-4, "k": 1e3, "m": 1e6, "b": 1e9, "": 1.0}
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # a spreadsheet's days since 1899
_SERIAL_OF_1970 = 25_569
_UNIX = re.compile(r"\d([,. ']\d{3}){3,4}|\d{10,13} ?m?s")  # in groups of three digits, or with its unit
_NO_VALUE = re.compile(r"|#?n/a|n\.a\.?|[-?\u2013\u2014]+|\\n|<na>", re.IGNORECASE)
_NO_FIGURE = re.compile(r"na|nan|nat|null|none|nil|unknown|missing|tbd|#[a-z/0]+[!?]", re.IGNORECASE)
_PLAUSIBLE_TIMES = (1.5e9, 2.5e9)  # 2017 to 2049


def is_blank(text: str, *, may_be_name: bool = False) -> bool:
    """Whether a cell says that there is no value. A token could be called NA or NIL."""
    return bool(_NO_VALUE.fullmatch(text) or (not may_be_name and _NO_FIGURE.fullmatch(text)))


def is_time(text: str, *, expected: bool) -> bool:
    """Whether a cell holds a plausible time.

    A spreadsheet's count of days, or digits in groups, could be an amount. They pass only if a time is `expected`.
    """
    try:
        time = read_time(text, "dmy")
    except (ValueError, OverflowError):
        return False
    is_plain = not (_SERIAL.fullmatch(text) or _UNIX.fullmatch(text))
    return (expected or is_plain) and _PLAUSIBLE_TIMES[0] < time < _PLAUSIBLE_TIMES[1]


def read_time(text: str, order: str | None) -> float:
    """Unix seconds. `order` is "dmy" or "mdy", or None if the file has not shown which."""
    text = re.sub(r"(?i)(UTC|GMT)\s*(?=[+-]\d)", "", text)  # dateutil reads UTC+8 as POSIX does, west of Greenwich
    if _UNIX.fullmatch(text):
        text = re.sub(r"\D", "", text)
    if _SERIAL.fullmatch(text):
        days_since_1970 = float(text.replace(",", ".")) - _SERIAL_OF_1970
        return round(days_since_1970 * 86_400, 0)
    if re.fullmatch(r"\d{16}|\d{19}", text):  # microseconds or nanoseconds
        return int(text) / 10.0 ** (len(text) - 10)
    found = SLASHED.match(text)
    if found and order is None and found[1].lstrip("0") != found[2].lstrip("0"):
        raise ValueError("could be day first or month first; pass --dates dmy or --dates mdy")
    try:
        return parse_time(text)
    except ValueError:
        if not (found or re.search(r"\b(19|20)\d\d\b|\d-[A-Za-z]{3}-\d", text)) or re.search(r"\d[eE]\+", text):
            raise ValueError("is not a date; write it like 2025-10-10 20:00, or as Unix seconds") from None
    try:
        day_first = bool(found) and order == "dmy"
        moment = parser.parse(text, dayfirst=day_first, default=datetime(2000, 1, 1, tzinfo=UTC), tzinfos=_zone)
    except (ValueError, ArithmeticError):
        raise ValueError("is not a date in UTC or with an offset; write it like 2025-10-10 20:00") from None
    return float(moment.timestamp())


def _zone(name: str | None, offset: int | None) -> int:
    if name and offset is None:
        raise ValueError(name)
    return offset or 0


def _split(text: str) -> tuple[str, str]:
    """Digits with their sign and marks, and a unit."""
    bare = re.sub(r"usdc?|us(?=\$)|[$\s'\u2019_]", "", text.lower())
    digits, unit = re.fullmatch(r"(.*?)(%|bps?|[kmb]|)", bare, re.DOTALL).groups()  # type: ignore[union-attr]
    return re.sub(r"^\((.*)\)$|^([^-]+)-$", r"-\1\2", digits), unit


def decimal_marks(text: str) -> list[str]:
    """The decimal marks with which a cell reads as a number: both for 1,234, and only the point for 1,234.5."""
    signed, _ = _split(text)
    digits = signed.lstrip("+-")
    marks = []
    for mark, grouped in _GROUPED.items():
        ungrouped = rf"(\d+[{mark}]?\d*|[{mark}]\d+)(e[+-]?\d\d?)?"
        if re.fullmatch(f"{grouped}|{ungrouped}", digits):
            marks.append(mark)
    return marks[:1] if text.lstrip("-(").startswith("$") else marks  # $1,234 is how only English writes it


def read_number(text: str, mark: str | None, default_unit: str) -> float:
    """`mark` is the file's decimal mark, if known. `default_unit` applies where the cell has none of its own."""
    digits, unit = _split(text)
    marks = decimal_marks(text)
    if not marks or (mark and mark not in marks):
        raise ValueError("is not a number written like the others")
    if mark is None and len(marks) > 1 and re.search(r"[.,]", digits):
        raise ValueError("could have a decimal point or a decimal comma; pass --decimal point or --decimal comma")
    grouping = "," if (mark or marks[0]) == "." else "."
    return float(digits.replace(grouping, "").replace(",", ".")) * _SCALES[unit or default_unit]
