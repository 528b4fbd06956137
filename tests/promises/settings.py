"""Every key of the settings, with its default and the fixed words that it accepts."""

import json
from types import NoneType
from typing import Literal, get_args, get_origin

from pydantic import BaseModel, SecretStr

from sar_monitor.config import Settings


def offer():
    yield "setting"  # the file as a whole, which may come to require no key
    yield from _section("", Settings, Settings())


def _section(path, model, defaults=None):
    """`defaults` is the section as it stands when left out, which its parent may have tuned."""
    for name, field in model.model_fields.items():
        key = field.alias or name
        inner = f"{path}.{key}".lstrip(".")
        yield f"setting {inner}"
        if field.is_required():
            yield f"setting {path}".strip() + f" requires {key}"
            default = None
        else:
            default = getattr(defaults, name) if defaults else field.get_default(call_default_factory=True)
            if not isinstance(default, BaseModel):
                yield f"setting {inner} defaults to {json.dumps(default, default=_plain)}"
        yield from _accepted(inner, field.annotation, default)


def _accepted(path, annotation, default):
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from (f"setting {path} accepts {json.dumps(choice)}" for choice in parts)
    elif annotation is NoneType:
        yield f"setting {path} accepts null"
    elif origin is dict:
        yield from _accepted(f"{path}.NAME", parts[1], None)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        path += _type_tag(annotation)
        yield f"setting {path}"
        yield from _section(path, annotation, default if isinstance(default, annotation) else None)
    else:  # a union, a list or an annotated type
        for part in parts:
            yield from _accepted(path, part, default)


def _type_tag(model):
    """Tells one kind of receiver from another, as in `receivers[slack]`."""
    field = model.model_fields.get("type")
    return f"[{get_args(field.annotation)[0]}]" if field else ""


def _plain(value):
    return value.get_secret_value() if isinstance(value, SecretStr) else str(value)
