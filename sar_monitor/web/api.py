"""The JSON API under /api/v1. docs/api.md describes it."""

from aiohttp import web

from sar_monitor.clock import rfc3339
from sar_monitor.config import units
from sar_monitor.evaluation import SIDES, DexReport, what_if
from sar_monitor.text import closest
from sar_monitor.web import limits, liquidations, portfolios, views
from sar_monitor.web.daemon_view import daemon_view
from sar_monitor.web.history import History
from sar_monitor.web.query import Query, error, one_of, positive, reply, true_or_false
from sar_monitor.web.status import Status


class Api:
    """A method for each route. One that finds a mistake raises the reply that explains it."""

    def __init__(self, status: Status) -> None:
        self._status = status
        self._history = History(status, self._dex_name, self._find)

    def routes(self) -> list[web.RouteDef]:
        handlers = {
            "snapshot": self.snapshot,
            "tokens/{token:.+}": self.token,
            "portfolios": self.portfolios,
            "portfolios/{name}": self.portfolio,
            "history": self._history.points,
            "incidents": self._history.incidents,
            "limits": self.limits,
            "alerts": self.alerts,
            "status": self.status,
            "what-if/slippage": self.what_if_slippage,
            "what-if/headline": self.what_if_headline,
            "what-if/liquidations": self.what_if_liquidations,
            "{unknown:.*}": self.unknown,
        }
        return [web.get(f"/api/v1/{path}", handler) for path, handler in handlers.items()]

    async def unknown(self, _: web.Request) -> web.Response:
        routes = "snapshot, tokens/NAME, portfolios, limits, history, incidents, alerts, status and what-if"
        raise error(web.HTTPNotFound, f"no such route; there are {routes}")

    async def snapshot(self, request: web.Request) -> web.Response:
        Query(request)
        return reply(views.snapshot(self._status.step, self._wall()))

    async def token(self, request: web.Request) -> web.Response:
        Query(request)
        dex, row = self._find(request.match_info["token"])
        explained = views.explained_token(dex, self._status.step.regimes[dex.name], row)
        liquidations.add_positions(explained, dex, row)
        of_dex = limits.rows({dex.name: self._status.limits(dex.name)})
        explained["limits"] = next((each for each in of_dex if each["token"] == dex.tokens[row]), None)
        return reply({"time": rfc3339(self._wall()), "dex": dex.name, **explained})

    async def portfolios(self, request: web.Request) -> web.Response:
        Query(request)
        reports, settings = self._status.step.portfolios.values(), self._status.settings
        found = [portfolios.portfolio(each, settings) for each in reports]
        return reply({"time": rfc3339(self._wall()), "portfolios": found})

    async def portfolio(self, request: web.Request) -> web.Response:
        query = Query(request, "history", "start", "end", "window", "step")
        name, time, reports = request.match_info["name"], self._wall(), self._status.step.portfolios
        if name not in reports:
            others = f"there are {', '.join(reports)}" if reports else "the settings have none"
            raise error(web.HTTPNotFound, f"no such portfolio; {others}")
        view = {"time": rfc3339(time), **portfolios.portfolio(reports[name], self._status.settings)}
        if query.get("history", true_or_false) is not False:
            view["history"] = await self._history.of_portfolio(name, query)
        return reply(view)

    async def limits(self, request: web.Request) -> web.Response:
        query = Query(request, "dex", "format")
        only, kind, time = query.get("dex", str), query.get("format", one_of(("json", "csv"))), rfc3339(self._wall())
        dexes = [self._dex(only).name] if only else self._status.report.dexes
        rows = limits.rows({dex: self._status.limits(dex) for dex in dexes})
        if kind != "csv":
            return reply({"time": time, "limits": rows})
        name = f"{'simulated' if self._status.simulated else 'sar'}-limits-{time[:10]}.csv"
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return web.Response(text=limits.as_csv(rows), content_type="text/csv", headers=headers)

    async def alerts(self, request: web.Request) -> web.Response:
        Query(request)
        engine, settings, wall = self._status.alerts, self._status.settings.alerts, self._status.clock.wall()
        loud_first = sorted(engine.worded_groups(), key=lambda group: group.standing)
        found = [view for group in loud_first for view in views.alerts(group, engine.muted_by(group), settings, wall)]
        return reply({"alerts": found})

    async def status(self, request: web.Request) -> web.Response:
        Query(request)
        return reply(daemon_view(self._status))

    async def what_if_slippage(self, request: web.Request) -> web.Response:
        query = Query(request, "token", "side", "size")
        side, usd = query.get("side", one_of(SIDES)) or "bid", query.require("size", positive(units.money))
        dex, row = self._find(query.require("token", str))
        figures = views.walk(what_if.order(dex, row, side, usd))
        return reply(
            {"time": rfc3339(self._wall()), "token": dex.tokens[row], "side": side, "size_usd": usd, **figures}
        )

    async def what_if_headline(self, request: web.Request) -> web.Response:
        query = Query(request, "dex", "alpha", "beta")
        alpha = query.get("alpha", positive(units.ratio)) or self._status.settings.risk.alpha
        beta = query.get("beta", positive(units.ratio))
        dex = what_if.under(self._dex(query.get("dex", str)), alpha, beta)
        return reply(
            {"time": rfc3339(self._wall()), "dex": dex.name, "alpha": alpha, "beta": beta, **views.headlines(dex)}
        )

    async def what_if_liquidations(self, request: web.Request) -> web.Response:
        query = Query(request, "dex", "token", "move")
        rules_move = self._status.settings.alerts.rule("LiquidationExceedsBook").move
        move = query.get("move", positive(units.share)) or rules_move
        token = query.get("token", str)
        dex, row = self._find(token) if token else (self._dex(query.get("dex", str)), None)
        return reply({"time": rfc3339(self._wall()), "dex": dex.name, **liquidations.after_move(dex, move, row)})

    def _require_recent(self) -> None:
        """An old evaluation must not be served as the present."""
        if not (self._status.evaluations and self._status.evaluating):
            raise error(web.HTTPServiceUnavailable, "there is no recent evaluation; try again in a few seconds")

    def _wall(self) -> float:
        """The system time of the latest evaluation, which must be recent."""
        self._require_recent()
        return self._status.clock.to_wall(self._status.report.time)

    def _dex_name(self, name: str | None) -> str:
        """That of a watched dex. By default it is the first."""
        dexes = list(self._status.feed.market)
        if name and name not in dexes:
            raise error(web.HTTPNotFound, f"that dex is not watched; there are {', '.join(dexes)}")
        return name or dexes[0]

    def _dex(self, name: str | None) -> DexReport:
        self._require_recent()
        dex = self._status.report.dexes.get(self._dex_name(name))
        if dex is None:
            raise error(web.HTTPServiceUnavailable, "that dex is new; try again in a few seconds")
        return dex

    def _find(self, token: str) -> tuple[DexReport, int]:
        """The dex of a watched token, and its row there."""
        self._require_recent()
        dexes = self._status.report.dexes.values()
        for dex in dexes:
            if token in dex.tokens:
                return dex, dex.tokens.index(token)
        guess = closest(token[:100], (name for dex in dexes for name in dex.tokens))
        raise error(web.HTTPNotFound, "that token is not watched" + (f"; did you mean {guess}?" if guess else ""))
