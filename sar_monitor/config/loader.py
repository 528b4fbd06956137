"""From a file to `Settings`, or to a message with the key, the line and the likely fix."""

import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sar_monitor.config.document import Document, Key, SettingsError
from sar_monitor.config.receivers import RECEIVER_TYPES
from sar_monitor.config.settings import Settings
from sar_monitor.config.spelling import meant

MAX_PROBLEMS = 20

_PROBLEMS = {
    "missing": "missing; add it",
    "string_too_short": "empty; give it a value",
    "string_type": "must be one value; remove the list or the keys under it",
    "bool_parsing": "not true or false; write one of those",
    "tuple_type": "must be a list; start each entry with a dash, or write [a, b]",
    **dict.fromkeys(
        ("model_type", "dict_type", "model_attributes_type"),
        "must be a mapping; write `key: value` lines, with a space after the colon",
    ),
}


def load(path: Path | None, environ: Mapping[str, str] = os.environ, *, without: Collection[Key] = ()) -> Settings:
    """Read a settings file, or raise `SettingsError`. The keys `without` keep their defaults, whatever it says."""
    if path is None:
        return Settings()
    document = Document(path, environ, without)
    try:
        return Settings.model_validate(document.data)
    except ValidationError as failure:
        problems = [_explain(error, document) for error in failure.errors()[:MAX_PROBLEMS]]
        raise SettingsError("\n".join(dict.fromkeys(problems))) from None


def _explain(error: ErrorDetails, document: Document) -> str:
    """One of pydantic's errors as a line for the user: the file, the line, the key, the problem and its fix."""
    key, context = error["loc"], error.get("ctx", {})
    kinds: Any = Settings
    if key[:1] == ("receivers",) and len(key) > 2:  # pydantic puts the receiver's type into the path
        kinds, key = RECEIVER_TYPES[str(key[2])], key[:2] + key[3:]
    if error["type"] == "extra_forbidden":
        problem = _unknown(key if kinds is Settings else key[2:], kinds)
    elif error["type"].startswith("union_tag"):
        key, problem = (*key, "type"), f"missing or unknown; write one of {', '.join(RECEIVER_TYPES)}"
    elif error["type"] == "literal_error":
        problem = f"not one of the choices; write {context['expected']}"
    else:
        problem = str(context.get("error") or _PROBLEMS.get(error["type"], error["msg"]))
    if key in document.references:
        problem = f"{problem.partition(';')[0]}; check {document.references[key]}"
    if error["type"] == "extra_forbidden" and not _looks_like_a_key(str(key[-1])):
        # A secret pasted without its key is read as one.
        return document.locate(key[:-1], problem, document.lines.get(key))
    return document.locate(key, problem)


def _looks_like_a_key(text: str) -> bool:
    return text.replace("-", "_").replace(" ", "_").isidentifier()


def _unknown(key: Key, within: Any) -> str:
    """What an unknown key was probably meant to be: a near name in its section, or a key of another section."""
    section = tuple(part for part in key[:-1] if isinstance(part, str))
    everywhere = list(known_keys(within))
    here = [path[-1] for path in everywhere if _matches(path[:-1], section)]
    guess = meant(str(key[-1]), here)
    if guess:
        return f"unknown key; did you mean {guess}?"
    homes = [path for path in everywhere if path[-1] == key[-1]]
    if homes:
        parent = ".".join(min(homes, key=len)[:-1])
        return f"unknown key here; it belongs under {parent or 'no other key'}"
    return f"unknown key; the keys here are {', '.join(dict.fromkeys(here))}"


def _matches(path: tuple[str, ...], section: tuple[str, ...]) -> bool:
    """Whether a path from `known_keys`, in which `*` is any name, is that of a section in the file."""
    return len(path) == len(section) and all(ours in ("*", given) for ours, given in zip(path, section, strict=True))


def known_keys(kind: Any = Settings, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The path of every key, with `*` for a name of the user's choosing."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            path = (*above, field.alias or name)
            yield path
            yield from known_keys(field.annotation, path)
    is_mapping = getattr(kind, "__origin__", None) is dict
    for inner in get_args(kind):
        yield from known_keys(inner, (*above, "*") if is_mapping else above)
