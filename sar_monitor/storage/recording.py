"""The recording format: gzipped lines of `time <tab> source <tab> data`. docs/internals/storage.md describes it."""

import zlib
from collections.abc import Iterator
from typing import IO, Annotated, NamedTuple

import msgspec

from sar_monitor.logs import log

VERSION = 2
SUFFIX = ".tsv.gz"
MAGIC = b"#sar-monitor recording"
MAX_TIME = 1e10
_GZIP = 31  # the `wbits` with which zlib reads gzip
MAX_LINE = 300 * 2**20  # above the largest frame that a socket accepts

# The sources that are not the exchange's.
HEADER, EVALUATION, GAP = "header", "evaluation", "gap"

Source = str | dict[str, str]  # a socket's name, or a request


class Event(NamedTuple):
    """One line of a recording."""

    time: float  # steady time
    source: Source
    data: bytes


class RecordingError(Exception):
    """A file cannot be replayed. The message says which, and why."""


class Header(msgspec.Struct):
    run: float  # when the daemon started; a replay starts afresh where this changes
    dexes: tuple[str, ...]
    include: tuple[str, ...]
    exclude: tuple[str, ...]
    node: bool
    interval: Annotated[float, msgspec.Meta(ge=1e-3)]  # between the recorded evaluations
    thinned: bool = False
    format: int = 1  # format 1 had no such field


class Evaluation(NamedTuple):
    wall: Annotated[float, msgspec.Meta(ge=0, le=MAX_TIME)]
    interval: float


def first_lines(header: Header, now: float) -> bytes:
    return b"%s\t%d\n" % (MAGIC, VERSION) + line(Event(now, HEADER, msgspec.json.encode(header)))


def line(event: Event) -> bytes:
    """An event as one line. Newlines in its data become carriage returns, which JSON treats the same."""
    time, source, data = event
    name = source.encode() if isinstance(source, str) else msgspec.json.encode(source)
    return b"%r\t%s\t%s\n" % (time, name, data.replace(b"\n", b"\r"))


def read(file: IO[bytes], name: str) -> Iterator[Event]:
    """Everything up to the end, or up to where a crash cut the file."""
    lines = read_lines(file, name)
    magic, _, version = next(lines, MAGIC + b"\t1").partition(b"\t")
    if magic != MAGIC or not version.isdigit():
        raise RecordingError(f"{name} is not a sar-monitor recording")
    if int(version) > VERSION:
        raise RecordingError(f"{name} is in format {int(version)}, from a newer sar-monitor; upgrade to replay it")
    try:
        for text in lines:
            yield _parse(text)
    except (ValueError, msgspec.DecodeError):
        log.warning("the recording is damaged; the rest of this file is skipped", file=name)


def _parse(text: bytes) -> Event:
    stamp, source, data = text.split(b"\t", 2)
    time = float(stamp)
    if not 0 < time < MAX_TIME:
        raise ValueError(stamp)
    if source.startswith(b"{"):
        return Event(time, msgspec.json.decode(source, type=dict[str, str]), data)
    return Event(time, source.decode(), data)


def read_lines(file: IO[bytes], name: str) -> Iterator[bytes]:
    """The whole lines of a gzip stream. `gzip.open` would lose what it had buffered at a cut."""
    stream = zlib.decompressobj(wbits=_GZIP)
    partial: list[bytes] = []  # the pieces of a line whose end has not come yet
    is_whole = False
    try:
        while chunk := (stream.unused_data or stream.unconsumed_tail or file.read(2**16)):
            if stream.eof:  # a file may be several gzip streams, one after another
                stream = zlib.decompressobj(wbits=_GZIP)
            first, *rest = _split_lines(stream.decompress(chunk, 2**22))
            partial.append(first)
            if rest:
                yield b"".join(partial)
                partial = [rest.pop()]
                yield from rest
            elif sum(map(len, partial)) > MAX_LINE:
                raise RecordingError(f"{name} has a line of over 300 MB")
        is_whole = stream.eof
    except zlib.error:
        if not partial:
            raise RecordingError(f"{name} is not a gzip file") from None
    if not is_whole:
        event = "the file is cut short, by a crash or because it is still being written; read up to the cut"
        log.warning(event, file=name)
    elif any(partial):
        yield b"".join(partial)


def _split_lines(text: bytes) -> list[bytes]:
    """What `split` gives, several times quicker for long lines, as `find` does not go byte by byte."""
    lines, start = [], 0
    while (end := text.find(b"\n", start)) >= 0:
        lines.append(text[start:end])
        start = end + 1
    return [*lines, text[start:]]
