"""Other people's archives: Hyperliquid's S3 bucket, and raw Tardis lines. Both hold only 20 raw levels a side."""

import heapq
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Annotated, BinaryIO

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

Entry = tuple[float, str, bytes | wire.AssetContext]  # a time, a coin, and a book's frame or a context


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
    contexts = sorted((path for path in files if path.name.endswith(".csv.lz4")), key=lambda path: path.name)
    books = defaultdict[str, list[Path]](list)
    for path in sorted((path for path in files if path not in contexts), key=_hour):
        books[path.stem].append(path)
    if not (contexts and books):
        raise ResearchError(
            "an S3 archive needs a folder with both market_data/DAY/HOUR/l2Book/COIN.lz4 and asset_ctxs/DAY.csv.lz4"
        )
    coins = (chain.from_iterable(_s3_books(path, progress) for path in paths) for paths in books.values())
    rows = (entry for path in contexts for entry in _s3_contexts(path, progress))
    exchange = settings.exchange.model_copy(update={"stale_after": max(settings.exchange.stale_after, S3_STALE_AFTER)})
    return _play(heapq.merge(rows, *coins, key=itemgetter(0)), settings.model_copy(update={"exchange": exchange}))


def replay_tardis(files: list[Path], settings: Settings, progress: Progress) -> Iterator[Moment]:
    return _play(heapq.merge(*(_when_reached(path, progress) for path in files), key=itemgetter(0)), settings)


def _play(entries: Iterable[Entry], settings: Settings) -> Iterator[Moment]:
    """The market is the tokens that have books, and time runs from the first book to the last."""
    settings = settings.model_copy(update={"exchange": settings.exchange.model_copy(update={"node_url": None})})
    ingest, player, contexts = Ingest(settings.exchange), None, dict[str, Context]()
    for now, coin, what in entries:
        if isinstance(what, bytes):
            ingest.dexes.expect([wire.dex_of(coin)])
        if not settings.exchange.watches(wire.dex_of(coin)) or not wire.is_perpetual(coin):
            continue
        dex = ingest.market.get(wire.dex_of(coin)) or Dex(wire.dex_of(coin))
        if isinstance(what, bytes):
            player = player or Player(settings, now)
            yield from player.until(ingest.market, now)
            if coin not in dex.tokens:
                dex.listed = True
                dex.tokens[coin] = ingest.tokens[coin] = Token(coin, (Layer.RAW,), context=contexts.get(coin))
            ingest.take(Layer.RAW, what, now)
            # There is no token list to ask, but a delisted token's open interest goes to 0.
            ingest.labelled.confirm_emptied([dex.tokens[coin]], now)
        else:
            contexts[coin] = Context(what.open_interest, what.mark_px, what.funding, now)
            if coin in dex.tokens:
                dex.tokens[coin].context = contexts[coin]
    if player is None or not contexts:
        missing = "l2Book frames" if player is None else "open interest (activeAssetCtx or asset_ctxs)"
        raise ResearchError(f"there are no {missing} for {', '.join(settings.exchange.dexes)}")
    yield player.evaluate(ingest.market, player.due, player.due)


def _hour(path: Path) -> list[str]:
    return [part.zfill(8) for part in path.parts]  # hours are not zero-padded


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
            yield book.time / 1000, book.coin, frame


def _s3_contexts(path: Path, progress: Progress) -> list[Entry]:
    """A day's rows are sorted here, since nothing promises their order."""
    entries: list[Entry] = []
    lines = (line.decode("utf-8-sig", "replace").strip().split(",") for line in _lz4_lines(path, progress))
    header = next(lines, [])  # no value here is ever quoted
    if missing := {"time", "coin", "funding", "open_interest", "mark_px"}.difference(header):
        raise ResearchError(f"{path} has no column {min(missing)}")
    for values in lines:
        try:
            row = dict(zip(header, values, strict=True))
            fields = {"openInterest": row["open_interest"], "markPx": row["mark_px"], "funding": row["funding"]}
            entries.append(
                (parse_time(row["time"]), row["coin"], msgspec.convert(fields, wire.AssetContext, strict=False))
            )
        except (ValueError, msgspec.ValidationError) as error:
            _skip(path, str(error))
    return sorted(entries, key=itemgetter(0))


def _when_reached(path: Path, progress: Progress) -> Iterator[Entry]:
    """A merge looks at every file's first entry, and there may be thousands. So each is closed until its turn."""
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
            if not (line := line.removeprefix(b"\xef\xbb\xbf").strip()):
                continue  # Tardis marks a disconnection with an empty line
            try:
                frame = wire.decode(_FRAME, line[29:])
                data = wire.decode(_COIN, frame.data) if frame.channel in ("l2Book", "activeAssetCtx") else None
                if data and not data.fast:
                    yield parse_time(line[:28].decode()), data.coin, data.ctx or line[29:]
            except (wire.Dropped, ValueError) as why:
                _skip(path, getattr(why, "detail", str(why)))
            progress(file.tell() - done)
            done = file.tell()


def _skip(path: Path, why: str) -> None:
    _skipped.warning(path.parent, 0.0, "skipping lines that cannot be read", file=str(path), first=why)
