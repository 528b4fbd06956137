"""Query parameters, and JSON replies. A mistake gets a 400 or a 404 that says what to change."""

from collections.abc import Callable, Collection
from typing import TypeVar

import msgspec
from aiohttp import web

T = TypeVar("T")


def reply(body: object) -> web.Response:
    return web.Response(body=msgspec.json.encode(body), content_type="application/json")


def error(kind: type[web.HTTPError], message: str) -> web.HTTPError:
    return kind(text=msgspec.json.encode({"error": message}).decode(), content_type="application/json")


class Query:
    """A request's parameters. Making one refuses any that is not `allowed`, so routes without any do it too."""

    def __init__(self, request: web.Request, *allowed: str) -> None:
        self._given = request.query
        unknown = [name for name in request.query if name not in allowed]
        if unknown:
            takes = f"this takes {', '.join(allowed)}" if allowed else "this takes none"
            raise error(web.HTTPBadRequest, f"{unknown[0][:50]}: unknown parameter; {takes}")

    def get(self, name: str, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(self._given[name]) if name in self._given else None
        except ValueError as problem:
            raise error(web.HTTPBadRequest, f"{name}: {problem}") from None

    def require(self, name: str, parse: Callable[[str], T]) -> T:
        value = self.get(name, parse)
        if value is None:
            raise error(web.HTTPBadRequest, f"{name}: missing; add it")
        return value


def one_of(choices: Collection[T]) -> Callable[[str], T]:
    """A parser for `Query.get` that takes only these."""

    def parse(text: str) -> T:
        for choice in choices:
            if choice == text:
                return choice
        raise ValueError(f"not one of {', '.join(map(str, choices))}")

    return parse


def true_or_false(text: str) -> bool:
    return one_of(("true", "false"))(text) == "true"


def positive(parse: Callable[[str], float]) -> Callable[[str], float]:
    """The same parser, but it refuses 0, and sizes that would overflow the arithmetic."""

    def checked(text: str) -> float:
        value = parse(text)
        if not 1e-9 <= value <= 1e15:
            raise ValueError("must be above 0, and of a sensible size")
        return value

    return checked
