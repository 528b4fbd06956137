"""The functions and classes of `sar_monitor.risk`."""

import dataclasses
import inspect
from functools import cached_property
from inspect import Parameter

from sar_monitor import risk


def offer():
    for name in risk.__all__:
        subject, thing = f"python risk.{name}", getattr(risk, name)
        yield subject
        if callable(thing):
            yield from _parameters(subject, thing)
        if inspect.isclass(thing):
            yield from _members(subject, thing)


def _members(subject, kind):
    for name in _fields(kind):
        yield f"{subject}.{name}"
    if issubclass(kind, tuple):  # callers unpack it, so even a further field would break them
        yield f"{subject} unpacks to {', '.join(kind._fields)}"
    for name in dir(kind):
        if name.startswith("_") or hasattr(tuple, name):
            continue
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | cached_property):
            yield f"{subject}.{name}"
        elif isinstance(member, classmethod | staticmethod):
            yield from _method(f"{subject}.{name}() of the class", getattr(kind, name))
        elif inspect.isfunction(member):
            yield from _method(f"{subject}.{name}()", member.__get__(object()))  # bound, to leave out `self`


def _fields(kind):
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")]
    return getattr(kind, "_fields", ())


def _method(subject, method):
    yield subject
    yield from _parameters(subject, method)


def _parameters(subject, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values(), start=1):
        name, kind = parameter.name, parameter.kind
        if kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
            yield f"{subject} takes {kind.description} arguments"
            continue
        if kind != Parameter.KEYWORD_ONLY:
            yield f"{subject} takes {name} in place {place}"
        if kind != Parameter.POSITIONAL_ONLY:
            yield f"{subject} takes {name} by name"
        if parameter.default is Parameter.empty:
            yield f"{subject} requires {name}"
        else:
            yield f"{subject} takes {name} with default {parameter.default!r}"
