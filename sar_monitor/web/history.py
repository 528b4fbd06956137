"""The routes that read the past: /api/v1/history and /api/v1/incidents."""

import asyncio
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from aiohttp import web

from sar_monitor.alerts import Incident
from sar_monitor.clock import rfc3339
from sar_monitor.config import units
from sar_monitor.evaluation import SIDES, Sample
from sar_monitor.facts import dex_label, portfolio_of
from sar_monitor.hyperliquid import dex_of
from sar_monitor.regime import STORED_EVERY
from sar_monitor.storage import Database
from sar_monitor.text import figure, parse_time
from sar_monitor.web import portfolios
from sar_monitor.web.query import Query, error, one_of, positive, reply, true_or_false
from sar_monitor.web.status import Status
from sar_monitor.web.views import Json

T = TypeVar("T")

DAY = 86_400.0
DEFAULT_POINTS, MAX_POINTS = 720, 2_000
DEFAULT_INCIDENTS, MAX_INCIDENTS = 500, 10_000


class _Series(NamedTuple):
    """What a request for history asks for. Without a token, it is the dex's headline."""

    dex: str
    token: str | None
    side: str
    start: float
    end: float
    step: float


class _Extreme(NamedTuple):
    """The worst figures within one step."""

    slippage: float = math.nan  # the most adjusted SaR, or the token's adjusted slippage
    depth: float = math.nan  # the least
    cost: float = math.nan  # the most


class History:
    def __init__(self, status: Status, dex_name: Callable[[str | None], str], find: Callable[[str], object]) -> None:
        """`dex_name` and `find` raise a 404 for a dex or a token that is not watched."""
        self._status, self._dex_name, self._find = status, dex_name, find
        self._reading = asyncio.Semaphore(2)

    async def points(self, request: web.Request) -> web.Response:
        query = Query(request, "dex", "token", "side", "start", "end", "window", "step")
        token, alert_side = query.get("token", str), self._status.settings.risk.side
        dex = self._dex_name(query.get("dex", str) or (token and dex_of(token)))
        side = query.get("side", one_of(dict.fromkeys((*SIDES, alert_side)))) or alert_side
        start, end = _span(query, self._status.clock.wall(), DAY)
        series = _Series(dex, token, side, start, end, _step(query, end - start))

        this_minute = [each for each in self._status.extremes.unfinished() if each.dex == dex]
        points = await self._read(lambda database: _points(database, series, this_minute))
        if token is not None and not points:
            self._find(token)
        return reply({"dex": dex, "token": token, "side": side, "step_seconds": series.step, "points": points})

    async def of_portfolio(self, name: str, query: Query) -> Json:
        start, end = _span(query, self._status.clock.wall(), DAY)
        step = _step(query, end - start)
        stored = await self._read(lambda database: database.portfolio_history(name, start, end, step))
        return {"step_seconds": step, "points": [portfolios.point(each) for each in stored]}

    async def incidents(self, request: web.Request) -> web.Response:
        query = Query(request, "dex", "token", "portfolio", "start", "end", "window", "standing", "limit")
        start, end = _span(query, self._status.clock.wall(), self._status.settings.storage.retention)
        dex, token = query.get("portfolio", dex_label) or query.get("dex", str), query.get("token", str)
        standing = query.get("standing", true_or_false)
        limit = math.ceil(min(query.get("limit", positive(units.number)) or DEFAULT_INCIDENTS, MAX_INCIDENTS))

        def is_wanted(each: Incident) -> bool:
            return dex in (None, each.dex) and token in (None, each.token) and standing in (None, each.standing)

        firing = [each for each in self._status.alerts.open_incidents() if is_wanted(each) and each.start <= end]
        ended = await self._read(
            lambda db: db.incidents(start, end, dex=dex, token=token, standing=standing, limit=limit)
        )
        # An alert that ended and fired again before receivers were told keeps its start, so it can be in both lists.
        found = {(each.rule, each.dex, each.token, each.severity, each.start): each for each in (*ended, *firing)}
        loud_first = sorted(found.values(), key=lambda each: (each.standing, -each.start))
        newest_first = sorted(loud_first[:limit], key=lambda each: -each.start)
        return reply({"incidents": [_incident(each) for each in newest_first]})

    async def _read(self, reader: Callable[[Database], T]) -> T:
        store = self._status.store
        async with self._reading:
            found = await store.read(reader) if store.up else None
        if found is None:
            raise error(web.HTTPServiceUnavailable, "the database cannot be read; see the log")
        return found


def _span(query: Query, now: float, default_window: float) -> tuple[float, float]:
    """The start and the end that are asked for. Without a start, it is `window` before the end."""
    end, start = query.get("end", parse_time), query.get("start", parse_time)
    if end is None:
        end = now
    if start is None:
        start = end - (query.get("window", positive(units.duration)) or default_window)
    if start >= end:
        raise error(web.HTTPBadRequest, "start: must be before end")
    return start, end


def _step(query: Query, window: float) -> float:
    """The seconds between points: as asked, or else enough for about `DEFAULT_POINTS`."""
    whole_minutes = STORED_EVERY * math.ceil(window / DEFAULT_POINTS / STORED_EVERY)
    step = max(query.get("step", positive(units.duration)) or whole_minutes, STORED_EVERY)
    if window / step > MAX_POINTS:
        advice = "use a longer one, or leave it out"
        raise error(web.HTTPBadRequest, f"step: that would be over {MAX_POINTS} points; {advice}")
    return step


def _points(database: Database, series: _Series, this_minute: list[Sample]) -> list[Json]:
    """A point for each step: its first sample, with the extremes of the whole step."""
    dex, token, _, start, end, step = series
    extremes: dict[int, _Extreme] = {}
    _fold(extremes, database.extremes(start, end, dex=dex, tokens=token is not None), series)
    _fold(extremes, [each for each in this_minute if start <= each.time <= end], series)
    points = []
    for sample in database.samples(start, end, dex=dex, step=step, tokens=token is not None):
        if token is None or token in sample.tokens:
            _fold(extremes, [sample], series)
            extreme = extremes[int(sample.time / step)]
            points.append(_token_point(sample, series, extreme) if token else _point(sample, series.side, extreme))
    return points


def _fold(by_step: dict[int, _Extreme], samples: Iterable[Sample], series: _Series) -> None:
    """Take samples into the extremes of the steps that they fall in."""
    for sample in samples:
        step, new = int(sample.time / series.step), _figures(sample, series)
        held = by_step.get(step, new)
        by_step[step] = _Extreme(
            slippage=_pick(max, held.slippage, new.slippage),
            depth=_pick(min, held.depth, new.depth),
            cost=_pick(max, held.cost, new.cost),
        )


def _pick(choose: Callable[[float, float], float], one: float, other: float) -> float:
    """`choose` between two figures, or whichever is known if one is NaN."""
    if math.isnan(one) or math.isnan(other):
        return other if math.isnan(one) else one
    return choose(one, other)


def _figures(sample: Sample, series: _Series) -> _Extreme:
    side = series.side
    if series.token is None:
        return _Extreme(
            slippage=sample.figure(f"{side}.adjusted.sar"),
            depth=sample.figure(f"{side}.depth"),
            cost=sample.figure(f"{side}.adjusted.cost"),
        )
    if series.token not in sample.tokens:
        return _Extreme()
    row = sample.tokens.index(series.token)
    return _Extreme(float(sample.column(f"{side}.adjusted")[row]), float(sample.column(f"{side}.depth")[row]))


def _point(sample: Sample, side: str, extreme: _Extreme) -> Json:
    def value(name: str) -> object:
        return figure(sample.figure(f"{side}.{name}"))

    return {
        "time": rfc3339(sample.time),
        "sar": value("raw.sar"),
        "adjusted_sar": value("adjusted.sar"),
        "esar": value("raw.esar"),
        "adjusted_esar": value("adjusted.esar"),
        "tsar_usd": value("raw.tsar"),
        "adjusted_tsar_usd": value("adjusted.tsar"),
        "stress_cost_usd": value("adjusted.cost"),
        "depth_usd": value("depth"),
        "insurance_fund_usd": figure(sample.figure("fund")),
        "worst_adjusted_sar": figure(extreme.slippage),
        "worst_stress_cost_usd": figure(extreme.cost),
        "least_depth_usd": figure(extreme.depth),
    }


def _token_point(sample: Sample, series: _Series, extreme: _Extreme) -> Json:
    def value(column: str) -> float:
        return float(sample.column(column)[sample.tokens.index(series.token)])

    side = series.side
    return {
        "time": rfc3339(sample.time),
        "slippage": figure(value(f"{side}.raw")),
        "adjusted_slippage": figure(value(f"{side}.adjusted")),
        "depth_usd": figure(value(f"{side}.depth")),
        "effective_providers": figure(1 / value(f"{side}.hhi")),
        "top_provider_share": figure(value(f"{side}.top_share")),
        "mid": figure(value("mid")),
        "open_interest_usd": figure(value("open_interest")),
        "worst_adjusted_slippage": figure(extreme.slippage),
        "least_depth_usd": figure(extreme.depth),
    }


def _incident(incident: Incident) -> Json:
    labels = {"alertname": incident.rule, "severity": incident.severity, "dex": incident.dex}
    subjects = {"token": incident.token, "portfolio": portfolio_of(incident.dex)}
    return {
        "labels": labels | {name: value for name, value in subjects.items() if value},
        "standing": incident.standing,
        "start": rfc3339(incident.start),
        "end": None if incident.end is None else rfc3339(incident.end),
        "worst_value": incident.worst.value,
        "summary": incident.worst.summary,
        "outcome": incident.outcome,
        "meanwhile": incident.meanwhile,
    }
