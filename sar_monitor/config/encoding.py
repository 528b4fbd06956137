"""Bytes as text, and telling Windows' Western code page from the others, which it would garble."""

import codecs
import re

UNREADABLE = "\ue002"  # a private-use character, which stands for a word in another code page

# From each byte that is not UTF-8, as "surrogateescape" leaves it, to what Windows means by it.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WORD = re.compile(r"[^ \t\r\n]+")
_LETTERS = "À-ÖØ-öø-ÿŠšŽžŒœŸ"
_SIGNS = "¢£¥§©®°±²³¹¼½¾÷‰†€"
_PASTED = "\u00a0\u2018\u2019\u201c\u201d\u2013\u2014…"
_QUOTES = "«»„\u201a\u2039\u203a¿¡"
_OPENING = "\"'([{«»„¿¡\u00a0\u2018\u201c"
_CLOSING = "\"')]},.:;!?«»…\u00a0\u2019\u201c\u201d"
# What Western words do not have, and other scripts do when they are read as Western.
_ODD = re.compile(
    rf"""[\ufffd\u0192\u02c6\u02dc‡¤¦¨¬¯\u00b8¶] | [\u0193-\u1fff\u2e80-\udbff\ue003-\uf8ff]
    | [{_LETTERS}]{{4}}
    | [{_SIGNS}][{_LETTERS}] | [{_LETTERS}][¢£¥§±¼½¾÷‰†] | [¢¥§©®¼½¾‰†][A-Za-z_@\[\]^`|~][^\x00-\x7f]""",
    re.VERBOSE,
)
# Those that may lack two plain letters in a row, such as été and çà.
_SHORT_WORD = re.compile(
    rf"""(?=.*[a-z])[a-z{_LETTERS}'\u2019\u00a0/._&%*:-]+
    | [äöüß]+ | [åäöæø]+ | [àçéèêù]+ | [áéíóúñü]+ | [þðáóúæý]{{1,3}} | .?""",
    re.VERBOSE | re.IGNORECASE,
)
_NO_LETTERS = re.compile(rf"[{_PASTED}•€£/ -]+ | (\W)\1+ | ±[¼½¾€£°] | [©®™]+ | [€£°µ]\w?/?\w?[²³]?", re.VERBOSE)


def decode(raw: bytes) -> str:
    """Text as editors save it: UTF-8, UTF-16 or UTF-32 with or without a mark, or else Windows' Western code page."""
    return _with_stray_bytes(raw).translate(_WINDOWS)


def decode_marking(raw: bytes) -> str:
    """The same, with `UNREADABLE` in the words that are in some other code page."""
    return _WORD.sub(lambda word: _marked(word[0]), _with_stray_bytes(raw)).translate(_WINDOWS)


def _with_stray_bytes(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    if encoding:
        return raw.decode(encoding, "replace")
    # Byte by byte, because a UTF-8 file with one pasted Windows character is still UTF-8.
    return raw.decode("utf-8-sig", "surrogateescape")


def _marked(word: str) -> str:
    if word.isascii():
        return word.replace("\x1b$", f"\x1b{UNREADABLE}")  # ISO-2022 shifts to Japanese or Korean with these
    strays = "".join(each for each in word if ord(each) in _WINDOWS).translate(_WINDOWS)
    if not strays or _is_western(word.translate(_WINDOWS), strays):
        return word
    return re.sub("[\udc80-\udcff]", UNREADABLE, word)


def _is_western(word: str, strays: str) -> bool:
    """`strays` has those of the word's characters that were not UTF-8."""
    is_partly_utf8 = len(re.findall(r"[^\x00-\x7f]", word)) > len(strays)
    if is_partly_utf8:  # a pasted character, or else pairs of bytes that are UTF-8 by chance
        return not strays.strip(_PASTED) or (bool(re.search("[A-Za-z]{2}", word)) and _is_spelt_as_western(word))
    if not strays.strip(_PASTED + _QUOTES):
        return True
    if len(strays) == 1:
        return strays not in "\ufffd\u0192"
    return _is_spelt_as_western(word)


def _is_spelt_as_western(word: str) -> bool:
    if _ODD.search(word):
        return False
    bare = word.lstrip(_OPENING).rstrip(_CLOSING)
    return bool(re.search("[A-Za-z]{2}|[0-9]", bare) or _SHORT_WORD.fullmatch(bare) or _NO_LETTERS.fullmatch(bare))
