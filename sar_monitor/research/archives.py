"""Other people's archives: Hyperliquid's S3 bucket, and raw Tardis lines. Both hold only 20 raw levels a side."""

import heapq
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from operator import attrgetter
from pathlib import Path
from typing import Annotated, BinaryIO, NamedTuple

import msgspec

from sar_monitor.config import Settings
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.logs import ThrottledLog, log
from sar_monitor.market import Context, Dex, Layer, Token
from sar_monitor.research import ResearchError
from sar_monitor.research.replay import Moment, Player, Progress
from sar_monitor.storage.recording import MAX_LINE, read_lines
from sar_monitor.text import parse_time

S3_STALE_AFTER = 150.0  # its open interest comes once a minute, and some rows are off the minute

TARDIS_STAMP = 28  # a line is a time of so many characters, one separator, and the frame


class Entry(NamedTuple):
    time: float
    coin: str
    content: bytes | wire.AssetContext  # a book's frame, or open interest and the mark


class _Coin(msgspec.Struct):
    coin: str = ""
    time: Annotated[float, msgspec.Meta(ge=0, le=1e13)] = 0.0
    fast: bool = False  # five levels, which would pass for a whole book
    ctx: wire.AssetContext | None = None


class _Frame(msgspec.Struct):
    channel: str
    data: msgspec.Raw = msgspec.Raw(b"null")


class _Archived(msgspec.Struct):
    raw: msgspec.Raw


_ARCHIVED, _FRAME, _COIN = map(wire.decoder, (_Archived, _Frame, _Coin))
_skipped = ThrottledLog()


def replay_s3(files: list[Path], settings: Settings, progress: Progress) -> Iterator[Moment]:
    """Merge every coin's hourly book files with the daily files of open interest, and play them in order."""
    contexts = sorted((path for path in files if path.name.endswith(".csv.lz4")), key=lambda path: path.name)
    books = defaultdict[str, list[Path]](list)
    for path in sorted((path for path in files if path not in contexts), key=_in_order_of_time):
        books[path.stem].append(path)
    if not (contexts and books):
        raise ResearchError(
            "an S3 archive needs a folder with both market_data/DAY/HOUR/l2Book/COIN.lz4 and asset_ctxs/DAY.csv.lz4"
        )
    coins = (chain.from_iterable(_s3_books(path, progress) for path in paths) for paths in books.values())
    rows = (entry for path in contexts for entry in _s3_contexts(path, progress))
    exchange = settings.exchange.model_copy(update={"stale_after": max(settings.exchange.stale_after, S3_STALE_AFTER)})
    return _play(heapq.merge(rows, *coins, key=attrgetter("time")), settings.model_copy(update={"exchange": exchange}))


def replay_tardis(files: list[Path], settings: Settings, progress: Progress) -> Iterator[Moment]:
    return _play(heapq.merge(*(_when_reached(path, progress) for path in files), key=attrgetter("time")), settings)


def _play(entries: Iterable[Entry], settings: Settings) -> Iterator[Moment]:
    """Evaluate entries as they come. The market is the tokens that have books, from the first book to the last."""
    settings = settings.model_copy(update={"exchange": settings.exchange.model_copy(update={"node_url": None})})
    ingest = Ingest(settings.exchange)
    player: Player | None = None  # from the first book
    contexts: dict[str, Context] = {}  # the latest of each coin, which may come before its first book
    for now, coin, content in entries:
        dex_name = wire.dex_of(coin)
        if isinstance(content, bytes):
            ingest.dexes.expect([dex_name])
        if not settings.exchange.watches(dex_name) or not wire.is_perpetual(coin):
            continue
        dex = ingest.market.get(dex_name) or Dex(dex_name)
        if isinstance(content, bytes):
            player = player or Player(settings, now)
            yield from player.until(ingest.market, now)
            if coin not in dex.tokens:
                dex.listed = True
                dex.tokens[coin] = ingest.tokens[coin] = Token(coin, (Layer.RAW,), context=contexts.get(coin))
            ingest.take(Layer.RAW, content, now)
            # There is no token list to ask, but a delisted token's open interest goes to 0.
            ingest.labelled.confirm_emptied([dex.tokens[coin]], now)
        else:
            contexts[coin] = Context(content.open_interest, content.mark_px, content.funding, now)
            if coin in dex.tokens:
                dex.tokens[coin].context = contexts[coin]
    if player is None or not contexts:
        missing = "l2Book frames" if player is None else "open interest (activeAssetCtx or asset_ctxs)"
        raise ResearchError(f"there are no {missing} for {', '.join(settings.exchange.dexes)}")
    yield player.evaluate(ingest.market, player.due, player.due)


def _in_order_of_time(path: Path) -> list[str]:
    """A key to sort by. The archive's hours are not zero-padded, so as text 10 would come before 2."""
    return [part.zfill(8) for part in path.parts]


def _lz4_lines(path: Path, progress: Progress) -> Iterator[bytes]:
    import lz4.frame

    try:
        with lz4.frame.open(path) as file:
            yield from iter(lambda: file.readline(MAX_LINE), b"")
    except (EOFError, RuntimeError):
        log.warning("the file is cut short or damaged; read up to there", file=str(path))
    progress(path.stat().st_size)


def _s3_books(path: Path, progress: Progress) -> Iterator[Entry]:
    for line in _lz4_lines(path, progress):
        try:
            frame = bytes(wire.decode(_ARCHIVED, line).raw)
            book = wire.decode(_COIN, wire.decode(_FRAME, frame).data)
        except wire.Dropped as why:
            _skip(path, why.detail)
        else:
            yield Entry(book.time / 1000, book.coin, frame)


def _s3_contexts(path: Path, progress: Progress) -> list[Entry]:
    """A day's rows are sorted here, since nothing promises their order."""
    entries: list[Entry] = []
    lines = (line.decode("utf-8-sig", "replace").strip().split(",") for line in _lz4_lines(path, progress))
    header = next(lines, [])  # no value here is ever quoted
    missing = {"time", "coin", "funding", "open_interest", "mark_px"}.difference(header)
    if missing:
        raise ResearchError(f"{path} has no column {min(missing)}")
    for values in lines:
        try:
            row = dict(zip(header, values, strict=True))
            fields = {"openInterest": row["open_interest"], "markPx": row["mark_px"], "funding": row["funding"]}
            time = parse_time(row["time"])
            entries.append(Entry(time, row["coin"], msgspec.convert(fields, wire.AssetContext, strict=False)))
        except (ValueError, msgspec.ValidationError) as error:
            _skip(path, str(error))
    return sorted(entries, key=attrgetter("time"))


def _when_reached(path: Path, progress: Progress) -> Iterator[Entry]:
    """A Tardis file's entries, with the file closed between the first and the second.

    A merge reads the first entry of every file at once, and there may be more files than can be open.
    """
    yield from list(islice(_tardis(path, lambda _: None), 1))
    yield from islice(_tardis(path, progress), 1, None)


def _tardis_lines(file: BinaryIO, path: Path) -> Iterator[bytes]:
    if path.suffix == ".gz":
        return read_lines(file, str(path))
    if path.suffix == ".zst":
        return _zstd_lines(file, path)
    return iter(lambda: file.readline(MAX_LINE), b"")


def _zstd_lines(file: BinaryIO, path: Path) -> Iterator[bytes]:
    import pyarrow as pa

    with io.BufferedReader(pa.CompressedInputStream(file, "zstd")) as stream:
        try:
            yield from iter(lambda: stream.readline(MAX_LINE), b"")
        except OSError:
            log.warning("the file is cut short or damaged; read up to there", file=str(path))


def _tardis(path: Path, progress: Progress) -> Iterator[Entry]:
    with path.open("rb") as file:
        done = 0
        for line in _tardis_lines(file, path):
            line = line.removeprefix(b"\xef\xbb\xbf").strip()
            if not line:
                continue  # Tardis marks a disconnection with an empty line
            try:
                stamp, text = line[:TARDIS_STAMP], line[TARDIS_STAMP + 1 :]
                frame = wire.decode(_FRAME, text)
                data = wire.decode(_COIN, frame.data) if frame.channel in ("l2Book", "activeAssetCtx") else None
                if data and not data.fast:
                    yield Entry(parse_time(stamp.decode()), data.coin, data.ctx or text)
            except (wire.Dropped, ValueError) as why:
                _skip(path, getattr(why, "detail", str(why)))
            progress(file.tell() - done)
            done = file.tell()


def _skip(path: Path, why: str) -> None:
    _skipped.warning(path.parent, 0.0, "skipping lines that cannot be read", file=str(path), first=why)
