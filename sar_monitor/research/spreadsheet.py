"""CSV files as people save them. What a file marks is followed, and what is ambiguous is refused by name."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from dateutil import parser

from sar_monitor.config.document import decode
from sar_monitor.research import ResearchError
from sar_monitor.text import parse_time

T = TypeVar("T")

MAX_BYTES = 200_000_000
_SLASHED = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d\d)(?!\d)")
_UNIT = re.compile(r"\(.*?\)|%|\b(?:usd|utc(?:\s*[+-][\d:]+)?|pct|percent|bps?|ms)\b")
_GROUPED = {".": r"[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?", ",": r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"}  # by decimal mark
_SCALES = {"%": 0.01, "bp": 1e-4, "bps": 1e-4, "k": 1e3, "m": 1e6, "b": 1e9, "": 1.0}
_UNITS = {  # as a heading may spell them
    "%": "%|pct|percent",
    "bps": "bps?",
    "k": "k|000s?|thousands?",
    "m": "mm?|mn|millions?",
    "b": "bn?|billions?",
    "": "us|usdc?|dollars|in|ratio",
}
_TIME_UNITS = "utc|gmt|z|m?s|(milli)?seconds|unix|epoch|iso|8601"


@dataclass(frozen=True)
class Hints:
    """The user's answers to what a file leaves open."""

    dates: str | None = None  # "dmy" or "mdy"
    decimal: str | None = None  # "." or ","


class Sheet:
    def __init__(self, path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[str], hints: Hints) -> None:
        """`columns` gives the headings that each column may have."""
        self._path, self._hints = path, hints
        text = self._read()
        options = [self._find_header(text, delimiter, columns) for delimiter in ",;\t|"]
        self._delimiter, start, self._places, rows = max(options, key=lambda option: len(option[2]))
        if missing := [name for name in required if name not in self._places]:
            raise ResearchError(f"{path}: no column for {missing[0]}; head one {' or '.join(columns[missing[0]][:3])}")
        self._header = header = rows[start][1]
        for name, place in self._places.items():
            if [_heading(cell) for cell in header].count(_heading(header[place])) > 1:
                raise ResearchError(f"{path}: two columns could be {name}; remove or rename one")
        self._rows = [
            (line, row) for line, row in rows[start + 1 :] if any(row) and row != header and not _is_note(row)
        ]
        if not self._rows:
            raise ResearchError(f"{path}: there are no rows under the headings")
        for line, row in self._rows:
            if any(row[len(header) :]):
                raise ResearchError(f"{path}:{line}: more values than headings; quote numbers that hold a comma")

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def _read(self) -> str:
        try:
            with self._path.open("rb") as file:
                raw = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise ResearchError(f"{self._path}: cannot be read ({error.strerror})") from None
        if len(raw) > MAX_BYTES or raw.startswith((b"PK\x03\x04", b"\xd0\xcf")):
            raise ResearchError(f"{self._path}: not a CSV file of up to 200 MB; save a workbook as CSV first")
        return unicodedata.normalize("NFKC", decode(raw)).translate(str.maketrans("\u2212", "-", "\ufeff\u200b\x1a\0"))

    def _find_header(
        self, text: str, delimiter: str, columns: Mapping[str, Sequence[str]]
    ) -> tuple[str, int, dict[str, int], list[tuple[int, list[str]]]]:
        """Of the first rows, the one that names the most columns. Those above it are titles."""
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader] if delimiter in text else []
        except csv.Error:
            rows = []
        found = [_places(row, columns) for _, row in rows[:30]] or [{}]
        start = max(range(len(found)), key=lambda place: len(found[place]))
        return delimiter, start, found[start], rows

    def texts(self, name: str) -> list[str]:
        place = self._places[name]
        return [row[place].removeprefix("'") if place < len(row) else "" for _, row in self._rows]

    def convert(self, name: str, parse: Callable[[str], T]) -> list[T]:
        values = []
        for (line, _), text in zip(self._rows, self.texts(name), strict=True):
            try:
                if not text:
                    raise ValueError("is empty; fill it in, or delete the row")
                values.append(parse(text))
            except (ValueError, OverflowError) as problem:
                raise ResearchError(f"{self._path}:{line}: {name} {text[:40]!r} {problem}") from None
        return values

    def times(self, name: str) -> list[float]:
        """Unix seconds. One date that can only be read one way settles the order of day and month for all."""
        self._unit_words(name, _TIME_UNITS, "write UTC times, or an offset on each")
        pairs = [(int(found[1]), int(found[2])) for text in self.texts(name) if (found := _SLASHED.match(text))]
        orders = {order for a, b in pairs for order, shown in (("dmy", a > 12), ("mdy", b > 12)) if shown}
        order = self._hints.dates or (orders.pop() if len(orders) == 1 else None)
        return self.convert(name, lambda text: _time(text, order))

    def numbers(self, name: str) -> list[float]:
        """Scaled by a unit on the value or, failing that, in the heading."""
        marks = {mark for text in self.texts(name) if len(possible := _decimal_marks(text)) == 1 for mark in possible}
        # A spreadsheet that separates with commas writes a decimal point. One that does not may write either.
        mark = self._hints.decimal or (marks.pop() if len(marks) == 1 else "." if self._delimiter == "," else None)
        words = self._unit_words(name, "|".join(_UNITS.values()), "write USD, USD millions, % or bps")
        unit = next((unit for unit, spelt in _UNITS.items() for word in words if re.fullmatch(spelt, word)), "")
        return self.convert(name, lambda text: _number(text, mark, unit))

    def _unit_words(self, name: str, known: str, fix: str) -> list[str]:
        heading = self._header[self._places[name]]
        words = re.findall(r"[a-z]+|\d+|%", " ".join(_UNIT.findall(heading.lower().replace("_", " "))))
        if not all(re.fullmatch(known, word) for word in words):
            raise ResearchError(f"{self._path}: the unit of {heading[:40]!r} is not known; {fix}")
        return words


def _heading(cell: str) -> str:
    """Its words, without units: `Deficit (USD)` is `deficit`."""
    return "_".join(re.findall(r"[a-z]+", _UNIT.sub("", cell.lower().replace("_", " "))))


def _places(row: list[str], columns: Mapping[str, Sequence[str]]) -> dict[str, int]:
    headings = [_heading(cell) for cell in row]
    if "date" in headings and "time" in headings:
        raise ResearchError("the date and the time are in separate columns; put them together in one")
    found = {
        name: next((headings.index(each) for each in names if each in headings), -1) for name, names in columns.items()
    }
    return {name: place for name, place in found.items() if place >= 0}


def _is_note(row: list[str]) -> bool:
    """A total or a comment under the table."""
    return bool(re.match(r"(grand )?totals?\b|sum\b|source\b|note\b|#", next(cell for cell in row if cell).lower()))


def _time(text: str, order: str | None) -> float:
    text = re.sub(r"(?i)(UTC|GMT)\s*(?=[+-]\d)", "", text)  # dateutil reads UTC+8 as POSIX does, west of Greenwich
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's days since 1899
        return round((float(text.replace(",", ".")) - 25_569) * 86_400, 0)
    if (found := _SLASHED.match(text)) and order is None and found[1].lstrip("0") != found[2].lstrip("0"):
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
    return re.sub(r"^\((.*)\)$", r"-\1", digits), unit


def _decimal_marks(text: str) -> list[str]:
    """Those with which the value can be read."""
    digits = _split(text)[0].lstrip("+-")
    marks = [
        m
        for m, grouped in _GROUPED.items()
        if re.fullmatch(rf"{grouped}|(\d+[{m}]?\d*|[{m}]\d+)(e[+-]?\d\d?)?", digits)
    ]
    return marks[:1] if text.lstrip("-(").startswith("$") else marks  # $1,234 is how only English writes it


def _number(text: str, mark: str | None, default_unit: str) -> float:
    (digits, unit), marks = _split(text), _decimal_marks(text)
    if not marks or (mark and mark not in marks):
        raise ValueError("is not a number written like the others")
    if mark is None and len(marks) > 1 and re.search(r"[.,]", digits):
        raise ValueError("could have a decimal point or a decimal comma; pass --decimal point or --decimal comma")
    mark = mark or marks[0]
    return float(digits.replace("," if mark == "." else ".", "").replace(",", ".")) * _SCALES[unit or default_unit]
