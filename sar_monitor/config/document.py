"""A settings file as nested text, with the line of every key.

YAML's own typing is not used. Every scalar stays text until a setting's type reads it, so the tokens NO, 0G and 1e5
are names, and 25e6 is money.
"""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from sar_monitor.config.encoding import UNREADABLE, decode_marking

MAX_BYTES = 1_000_000
MAX_VALUES = 50_000  # with aliases expanded
MAX_DEPTH = 20
LINES_NAMED = 10  # in one message

Key = tuple[str | int, ...]

# Braces would end a flow mapping, so references cross the YAML parser between two private-use characters.
_REFERENCE = re.compile(r"\$\{([^{}\n]*)\}")
_HIDDEN = re.compile("\ue000([^\ue001]*)\ue001")
_DEEP_BRACKETS = re.compile(rf"[\[{{](?:\s*[\[{{]){{{MAX_DEPTH}}}")
_TRAILING_SPACE = re.compile(r"[ \t]+(?=\r?$)", re.MULTILINE)
# Word processors and web pages leave no-break spaces, curly quotes and invisible marks in pasted text.
_AS_TYPED = str.maketrans("\u00a0\u201c\u201d\u2018\u2019", " \"\"''", "\ufeff\u200b")


class SettingsError(Exception):
    """Its text is the whole message for the user, a line for each problem. It never quotes a secret."""


class Document:
    """`data` is the file as dicts, lists and text, with its references filled in. It is None for an empty file."""

    def __init__(self, path: Path, environ: Mapping[str, str], without: Collection[Key] = ()) -> None:
        """What is under the keys `without` is not read, so the secrets that it names need not be at hand."""
        self.path = path
        self.lines: dict[Key, int] = {}
        self.references: dict[Key, str] = {}  # values that came from outside the file, which may be secret
        self._environ = environ
        self._without = without
        self._values = 0
        text = _REFERENCE.sub("\ue000\\1\ue001", self._read())
        self._unreadable = [number for number, line in enumerate(text.splitlines(), 1) if UNREADABLE in line]
        root = self._compose(text)
        self.data = None if root is None else self._value(root, ())

    def locate(self, key: Key, problem: str, line: int | None = None) -> str:
        """A problem with its place, such as `config.yaml:7: receivers[0].url: missing; add it`."""
        line = line or self._line_of(key)
        place = f"{self.path}:{line}" if line else str(self.path)
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
        return ": ".join(filter(None, (place, name, problem)))

    def _line_of(self, key: Key) -> int | None:
        """The line of a key or, if it is not in the file, of the nearest key above it that is."""
        while key and key not in self.lines:
            key = key[:-1]
        return self.lines[key] if key else None

    def _error(self, problem: str, key: Key = (), line: int | None = None) -> SettingsError:
        return SettingsError(self.locate(key, problem, line))

    def _not_utf8(self, line: int) -> SettingsError:
        """For the first unreadable line from this one on."""
        first = next((number for number in self._unreadable if number >= line), line)
        return self._error("not UTF-8; save the file as UTF-8", line=first)

    def _check_readable(self, node: ScalarNode) -> None:
        """Only keys and values are checked, since a garbled comment does no harm."""
        if UNREADABLE in node.value:
            raise self._not_utf8(node.start_mark.line + 1)

    def _read(self) -> str:
        try:
            with self.path.open("rb") as file:
                raw = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise self._error(f"cannot be read ({error.strerror}); check the path given to --config") from None
        if len(raw) > MAX_BYTES:
            raise self._error("larger than 1 MB; check that this is the settings file")
        return unfenced(decode_marking(raw)).translate(_AS_TYPED)

    def _compose(self, text: str) -> Node | None:
        if _DEEP_BRACKETS.search(text):  # the parser takes quadratic time over these
            raise self._error("nested too deeply; check that this is the settings file")
        if len(text) < 100_000:  # the pattern takes quadratic time over a long run of spaces
            text = _TRAILING_SPACE.sub("", text)
        try:
            root: Node | None = YAML(typ="safe", pure=True).compose(text)
        except MarkedYAMLError as error:
            raise self._syntax_error(error, text.splitlines()) from None
        except (YAMLError, RecursionError, ValueError, OverflowError, AssertionError):
            if self._unreadable and "\0" not in text:
                raise self._not_utf8(1) from None
            raise self._error("not YAML text; check that this is the settings file") from None
        return root

    def _syntax_error(self, error: MarkedYAMLError, lines: list[str]) -> SettingsError:
        """The parser's own message quotes the line, which may hold a secret."""
        mark = error.problem_mark or error.context_mark
        number = min(mark.line, len(lines)) + 1
        line = lines[number - 1] if number <= len(lines) else ""  # the end of the file can be the problem
        if UNREADABLE in line.partition(" #")[0]:  # half of a character can be a bracket or a backslash
            return self._not_utf8(number)
        key = tuple(re.findall(r"^[\s-]*(\w+):(?:\s|$)", line))
        if line[mark.column :].startswith("\t"):
            return self._error(f"YAML allows no tab here; use spaces{_more_tabs(lines, after=number)}", key, number)
        if "single document" in (error.context or ""):
            return self._error("a second document starts here; remove the ---", (), number)
        fix = "check the indentation and brackets, and quote a value that starts with @, %, * or & or holds a colon"
        return self._error(f"not valid YAML; {fix}", key, number)

    def _value(self, node: Node, key: Key) -> object:
        self._values += 1
        if self._values > MAX_VALUES or len(key) > MAX_DEPTH:
            raise self._error(
                "expands to too many values; remove the aliases that repeat or contain themselves", key[:1]
            )
        if isinstance(node, ScalarNode):
            self._check_readable(node)
            if not node.style and node.value in ("~", "null"):
                return None
            if re.fullmatch(r"\$[A-Z]+(_[A-Z0-9]+)*", node.value):
                raise self._error("a variable needs braces; write it like ${NAME}", key)
            return _HIDDEN.sub(lambda found: self._resolve(found[1], key), node.value)
        if isinstance(node, MappingNode):
            return self._mapping(node, key)
        self.lines |= {(*key, place): item.start_mark.line + 1 for place, item in enumerate(node.value)}
        return [self._value(item, (*key, place)) for place, item in enumerate(node.value)]

    def _mapping(self, node: MappingNode, key: Key) -> dict[str, object]:
        own: dict[str, object] = {}
        for name, value in node.value:
            line = name.start_mark.line + 1
            if not isinstance(name, ScalarNode):
                raise self._error("a key must be a name; check the brackets", key, line)
            self._check_readable(name)
            # Within braces, YAML splits $25,000 at its comma, and takes 000 for a key without a value.
            is_rest_of_number = node.flow_style and not value.value and name.value[:1].isdigit()
            last = next(reversed(own), "")
            if is_rest_of_number and isinstance(own.get(last), str):
                own[last] = f"{own[last]},{name.value}"
                continue
            inner = (*key, name.value)
            if name.value in own:
                raise self._error(f"repeated from line {self.lines[inner]}; keep one of them", inner, line)
            self.lines[inner] = line
            if inner not in self._without:
                own[name.value] = self._value(value, inner)
        return self._merged(own, key)

    def _merged(self, own: dict[str, object], key: Key) -> dict[str, object]:
        """The mapping laid over those that YAML's `<<` key points to."""
        merged = own.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self._error("<< merges mappings only; point it at one", (*key, "<<"))
            own = defaults | own
        return own

    def _resolve(self, name: str, key: Key) -> str:
        """The value of a `${NAME}` or `${file:PATH}` reference."""
        self.references[key] = f"${{{name}}}"
        if name.startswith("file:"):
            return self._secret_file(self.path.parent / name.removeprefix("file:"), key)
        if not self._environ.get(name):
            raise self._error(f"the environment variable {name} is not set; set it, or write the value here", key)
        return self._environ[name]

    def _secret_file(self, path: Path, key: Key) -> str:
        try:
            with path.open("rb") as file:
                secret = decode_marking(file.read(MAX_BYTES)).strip()
        except OSError as error:
            raise self._error(f"{path} cannot be read ({error.strerror}); check the path", key) from None
        if UNREADABLE in secret:
            raise self._error(f"{path} is not UTF-8; save it as UTF-8", key)
        return secret


def _more_tabs(lines: list[str], after: int) -> str:
    """A sentence on the later lines that are indented with tabs, so that they can all be mended at once."""
    numbers = [str(number) for number, line in enumerate(lines, 1) if number > after and re.match(r" *\t", line)]
    if not numbers:
        return ""
    more = f" and {len(numbers) - LINES_NAMED} more" if len(numbers) > LINES_NAMED else ""
    where = "line" if len(numbers) == 1 else "lines"
    return f". Tabs also indent {where} {', '.join(numbers[:LINES_NAMED])}{more}"


def unfenced(text: str) -> str:
    """Without the Markdown fence that was copied around it. Its lines keep their numbers."""
    if not text.lstrip().startswith("```"):
        return text
    return re.sub(r"^```\w*", "", text, flags=re.MULTILINE)
