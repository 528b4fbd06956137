"""Recorded data through the same state, evaluation and rules as the daemon, on the recorded clock."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec
from pydantic import SecretStr

from sar_monitor.config import EVERY_DEX, Settings
from sar_monitor.hyperliquid import Ingest
from sar_monitor.logs import log
from sar_monitor.market import Market
from sar_monitor.monitor import Monitor, Step
from sar_monitor.storage import recording
from sar_monitor.storage.recording import EVALUATION, GAP, HEADER, Evaluation, Event, Header, RecordingError

LONGEST_SILENCE = 3_600.0  # after this much of nothing, evaluation skips to where data resumes

T = TypeVar("T")
Progress = Callable[[int], None]  # given bytes of input


class Moment(NamedTuple):
    step: Step
    wall: float


class Player:
    """Evaluates a market that someone else keeps up to date."""

    def __init__(self, settings: Settings, started: float) -> None:
        self.monitor = Monitor(settings, started)
        self.due = started + settings.interval

    def evaluate(self, market: Market, now: float, wall: float) -> Moment:
        exchange = self.monitor.settings.exchange
        watched = {
            name: replace(dex, tokens={key: token for key, token in dex.tokens.items() if exchange.wants(key)})
            for name, dex in market.items()
            if exchange.watches(name)
        }
        self.due = now + self.monitor.settings.interval
        return Moment(self.monitor.step(watched, now, wall), wall)

    def until(self, market: Market, now: float) -> Iterator[Moment]:
        """Every evaluation that falls due before `now`."""
        give_up = self.due + LONGEST_SILENCE
        while self.due < now:
            yield self.evaluate(market, self.due, self.due)
            if self.due > give_up:
                self.due = max(self.due, now + self.monitor.settings.interval)


def replay_recordings(files: list[Path], settings: Settings, progress: Progress) -> Iterator[Moment]:
    """Each evaluation of the recordings. At the recorded interval, they fall at the very moments that they did live."""
    player: Player | None = None
    run: _Run | None = None
    for now, source, data in _events(files, progress):
        if source == HEADER:
            header = _decode(data, Header)
            player = player or Player(_as_recorded(settings, header), now)
            if run is None or run.started != header.run:  # otherwise it is the next file of the same run
                run = _start_run(player, settings, header, now)
        elif player is None or run is None:
            raise RecordingError("the recording does not start with its header")
        elif source == GAP:
            log.warning("the recorder lost data here, because its disk was slow or full", lines=data.decode("latin-1"))
        else:
            if run.has_own_interval and player.due < now:
                yield from player.until(run.market(), now)
            if source != EVALUATION:
                run.ingest.receive(source, data, now)
            elif not run.has_own_interval:
                yield player.evaluate(run.market(), now, _decode(data, Evaluation).wall)


class _Run(NamedTuple):
    """The part of the recordings from one start of the daemon to its end."""

    started: float
    ingest: Ingest
    has_own_interval: bool  # the replay's interval is not the recorded one, so it times its own evaluations

    def market(self) -> Market:
        self.ingest.settle()
        return self.ingest.market


def _start_run(player: Player, settings: Settings, header: Header, now: float) -> _Run:
    # The plan, and so which layers are expected, must be the recorded one, whatever is watched now.
    recorded = {"dexes": header.dexes, "include": header.include, "exclude": header.exclude}
    exchange = settings.exchange.model_copy(update=recorded)
    ingest = Ingest(exchange, settings.risk.band, format_1=header.format == 1)

    is_first_file = now - header.run < 60
    start = header.run if is_first_file else now
    player.monitor.restart(start)
    interval = player.monitor.settings.interval
    player.due = start + interval
    return _Run(header.run, ingest, has_own_interval=not header.thinned and header.interval != interval)


def _as_recorded(settings: Settings, header: Header) -> Settings:
    """What the settings leave unsaid follows the recording, and so does whether there was a node."""
    exchange = settings.exchange
    dexes = exchange.dexes if "dexes" in exchange.model_fields_set else header.dexes
    missing = [name for name in dexes if name not in header.dexes]
    if missing and EVERY_DEX not in (*dexes, *header.dexes):
        raise RecordingError(f"the recording has no dex {missing[0]}, only {', '.join(header.dexes)}")
    exchange = exchange.model_copy(update={"dexes": dexes, "node_url": SecretStr("recorded") if header.node else None})
    is_chosen = "interval" in settings.model_fields_set and not header.thinned
    interval = settings.interval if is_chosen else header.interval
    return settings.model_copy(update={"exchange": exchange, "interval": interval})


def _events(files: Iterable[Path], progress: Progress) -> Iterator[Event]:
    for path in files:
        with path.open("rb") as file:
            done = 0
            for event in recording.read(file, str(path)):
                yield event
                if event.source == EVALUATION:
                    progress(file.tell() - done)
                    done = file.tell()


def _decode(data: bytes, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(data, type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise RecordingError(f"the recording is damaged: {error}") from None
