"""CSV files as people save them. What a file marks is followed, and what is ambiguous is refused by name."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple, TypeVar

from sar_monitor.config.document import unfenced
from sar_monitor.config.encoding import decode
from sar_monitor.research import ResearchError
from sar_monitor.research.cells import SLASHED, decimal_marks, is_blank, is_time, read_number, read_time

T = TypeVar("T")
Columns = Mapping[str, Sequence[str]]  # the headings that each column may have
Note = Callable[[str], object]  # hears what the user should know about how a file was read

MAX_BYTES = 200_000_000
TITLE_ROWS = 30  # the headings are looked for among so many rows
TRIED_ROWS = 200  # and a column's content is judged by so many
TIME = ("time", "timestamp", "date", "datetime", "date_time", "ts")

_AS_TYPED = str.maketrans("\u2212", "-", "\ufeff\u200b\x1a\0")  # a plain minus sign, and no invisible marks
_TIME_WORDS = {"t", "ts", "time", "timestamp", "date", "datetime", "when", "at"}
_STARTS = {"start", "starts", "started", "begin", "from", "open"}
_ENDS = {"end", "ends", "ended", "stop", "to", "until", "close"}
_UNIT = re.compile(r"\(.*?\)|%|\b(?:usd|utc(?:\s*[+-][\d:]+)?|pct|percent|bps?|ms)\b")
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
    time_columns: Sequence[str] = ()  # each file has one of these headings


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def text(self, place: int) -> str:
        return self.cells[place].removeprefix("'") if place < len(self.cells) else ""


class _Table(NamedTuple):
    """One way to read a file."""

    delimiter: str
    header: list[str]
    places: dict[str, int]
    rows: list[_Row]


class Sheet:
    """A file with a column of times, and others that are found by their headings. A blank cell is read as None."""

    def __init__(self, path: Path, columns: Columns, required: Sequence[str], hints: Hints, note: Note) -> None:
        self._path, self._hints, self._note = path, hints, note
        text = self._read()
        tables = [_table(text, delimiter, {"time": TIME, **columns}) for delimiter in ",;\t|"]
        table = max(tables, key=lambda each: _likelihood(each.header, each.places))
        self._delimiter, self._header, self._places, self._rows = table
        named_by_heading = dict(self._places)
        if hints.time_columns:
            named_by_heading.pop("time", None)
            self._places["time"] = self._named_time()
        elif "time" not in self._places:
            self._places["time"] = self._time_by_content()
        for name in required:
            if name not in self._places:
                raise ResearchError(f"{path}: no column for {name}; head one {' or '.join(columns[name][:3])}")
        self._check_shape(named_by_heading)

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
        return unicodedata.normalize("NFKC", unfenced(decode(raw))).translate(_AS_TYPED)

    def _named_time(self) -> int:
        headings = [cell.lower() for cell in self._header]
        for name in self._hints.time_columns:
            if name.strip().lower() in headings:
                return headings.index(name.strip().lower())
        wanted, present = " or ".join(self._hints.time_columns), self._listed(range(len(headings)))
        raise ResearchError(f"{self._path}: no column is headed {wanted}; the headings are {present}")

    def _time_by_content(self) -> int:
        """The only column that holds times. Of a start and its ends, the start."""
        free = [place for place in range(len(self._header)) if place not in self._places.values()]
        found = [place for place in free if self._holds_times(place)]
        if not found:
            raise ResearchError(f"{self._path}: no column for time; head one time, or name it with --time-column")
        words = {place: set(_heading(self._header[place]).split("_")) for place in found}
        if any(each & _STARTS for each in words.values()):
            found = [place for place in found if not words[place] & _ENDS] or found
        if len(found) > 1:
            raise ResearchError(f"{self._path}: {self._listed(found)} all hold times; name one with --time-column")
        self._note(f"{self._path}: times are from the column {self._listed(found)}.")
        return found[0]

    def _holds_times(self, place: int) -> bool:
        texts = [row.text(place) for row in self._rows[:TRIED_ROWS] if not is_blank(row.text(place))]
        expected = not _TIME_WORDS.isdisjoint(_heading(self._header[place]).split("_"))
        times = sum(is_time(text, expected=expected) for text in texts)
        return times > len(texts) / 2  # not all of them, so that a bad cell is later named by its line

    def _listed(self, places: Sequence[int]) -> str:
        return ", ".join(repr(self._header[place][:40]) for place in places[:20])

    def _check_shape(self, places: Mapping[str, int]) -> None:
        headings = [_heading(cell) for cell in self._header]
        for name, place in places.items():
            if headings.count(headings[place]) > 1:
                fix = "name one with --time-column" if name == "time" else "remove or rename one"
                raise ResearchError(f"{self._path}: two columns could be {name}; {fix}")
        if "time" in places and "date" in headings and "time" in headings:
            raise ResearchError(f"{self._path}: the date and the time are in separate columns; put them in one")
        if not self._rows:
            raise ResearchError(f"{self._path}: there are no rows under the headings")
        for row in self._rows:
            if any(row.cells[len(self._header) :]):
                raise ResearchError(
                    f"{self._path}:{row.line}: more values than headings; quote numbers that hold a comma"
                )

    def report_skipped(self, skipped: Sequence[bool]) -> None:
        """Given, for each row, whether it lacks a value that is needed."""
        lines = [row.line for row, is_skipped in zip(self._rows, skipped, strict=True) if is_skipped]
        if len(lines) == len(self._rows):
            raise ResearchError(f"{self._path}: every row has a blank or n/a where a value is needed")
        if lines:
            count = f"{len(lines)} of {len(self._rows)} rows"
            self._note(f"{self._path}: skipped {count} for a blank or n/a cell, the first on line {lines[0]}.")

    def texts(self, name: str) -> list[str]:
        return [row.text(self._places[name]) for row in self._rows]

    def convert(self, name: str, parse: Callable[[str], T], *, may_be_name: bool = False) -> list[T | None]:
        values: list[T | None] = []
        for row, text in zip(self._rows, self.texts(name), strict=True):
            try:
                values.append(None if is_blank(text, may_be_name=may_be_name) else parse(text))
            except (ValueError, OverflowError) as problem:
                raise ResearchError(f"{self._path}:{row.line}: {name} {text[:40]!r} {problem}") from None
        return values

    def times(self, name: str) -> list[float | None]:
        """Unix seconds. One date that can only be read one way settles the order of day and month for all."""
        self._unit_words(name, _TIME_UNITS, "write UTC times, or an offset on each")
        order = self._hints.dates or _date_order(self.texts(name))
        return self.convert(name, lambda text: read_time(text, order))

    def numbers(self, name: str) -> list[float | None]:
        """Scaled by a unit on the value or, failing that, in the heading."""
        # A spreadsheet that separates with commas writes a decimal point. One that does not may write either.
        assumed = "." if self._delimiter == "," else None
        mark = self._hints.decimal or _decimal_mark(self.texts(name)) or assumed
        words = self._unit_words(name, "|".join(_UNITS.values()), "write USD, USD millions, % or bps")
        unit = next((unit for unit, spelt in _UNITS.items() for word in words if re.fullmatch(spelt, word)), "")
        return self.convert(name, lambda text: read_number(text, mark, unit))

    def _unit_words(self, name: str, known: str, fix: str) -> list[str]:
        heading = self._header[self._places[name]]
        words = re.findall(r"[a-z]+|\d+|%", " ".join(_UNIT.findall(heading.lower().replace("_", " "))))
        if not all(re.fullmatch(known, word) for word in words):
            raise ResearchError(f"{self._path}: the unit of {heading[:40]!r} is not known; {fix}")
        return words


def _date_order(texts: list[str]) -> str | None:
    """Whether the day or the month comes first, if the numbers over 12 all stand in one place."""
    orders = set()
    for date in filter(None, map(SLASHED.match, texts)):
        if int(date[1]) > 12:
            orders.add("dmy")
        if int(date[2]) > 12:
            orders.add("mdy")
    return orders.pop() if len(orders) == 1 else None


def _decimal_mark(texts: list[str]) -> str | None:
    """The column's decimal mark, if the cells that can be read only one way all agree on it."""
    marks = {possible[0] for possible in map(decimal_marks, texts) if len(possible) == 1}
    return marks.pop() if len(marks) == 1 else None


def _heading(cell: str) -> str:
    """Its words, without units: `Deficit (USD)` is `deficit`."""
    return "_".join(re.findall(r"[a-z]+", _UNIT.sub("", cell.lower().replace("_", " "))))


def _table(text: str, delimiter: str, columns: Columns) -> _Table:
    """Of the first rows, the headings are the one that names the most columns. Those above it are titles."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_Row(reader.line_num, [cell.strip() for cell in row]) for row in reader] if delimiter in text else []
    except csv.Error:
        rows = []
    if not rows:
        return _Table(delimiter, [], {}, [])
    top = max(rows[:TITLE_ROWS], key=lambda row: _likelihood(row.cells, _places(row.cells, columns)))
    below = [row for row in rows if row.line > top.line and any(row.cells) and row.cells != top.cells]
    header = top.cells
    if below and _is_units(below[0].cells):
        units = zip_longest(header, below.pop(0).cells, fillvalue="")
        header = [name if is_blank(unit) else f"{name} ({unit.strip('()[]')})" for name, unit in units]
    return _Table(delimiter, header, _places(top.cells, columns), [row for row in below if not _is_note(row.cells)])


def _is_units(row: list[str]) -> bool:
    """A row under the headings that has no figure, and names a unit."""
    known = "|".join([r"\$", _TIME_UNITS, *_UNITS.values()])
    has_figure = any(re.search(r"\d", cell) for cell in row)
    return not has_figure and any(re.fullmatch(known, cell.lower().strip("()[]")) for cell in row)


def _likelihood(header: list[str], places: Mapping[str, int]) -> tuple[int, int]:
    """How much a row looks like the headings: the columns that it names, and then its filled cells.

    The second part is for a title such as `Deficits`, which names a column too but stands alone.
    """
    return len(places), sum(map(bool, header))


def _places(row: list[str], columns: Columns) -> dict[str, int]:
    """Where each column is, if `row` is the headings. Of a column's possible headings, the first listed wins."""
    headings = [_heading(cell) for cell in row]
    places = {}
    for name, possible in columns.items():
        present = [heading for heading in possible if heading in headings]
        if present:
            places[name] = headings.index(present[0])
    return places


def _is_note(row: list[str]) -> bool:
    """Whether a row is a total or a comment under the table."""
    first = next(cell for cell in row if cell).lower()
    return bool(re.match(r"(grand )?totals?\b|sum\b|source\b|note\b|#(?!n/a)", first))
