"""Which key or rule a slip of the keyboard was meant to be.

Names that merely look alike are often opposites, such as include and exclude, so they are compared word by word.
"""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher

LEAST_LIKENESS = 0.6
SHORT = 4  # in a word of so few letters, one wrong letter makes another word
LONG = 8  # and one of so many may have two slips
_FILLERS = {"interval", "seconds", "secs", "time", "list", "ratio", "usd"}  # these add nothing to a name


def meant(typed: str, known: Iterable[str]) -> str | None:
    def likeness(name: str) -> float:
        return SequenceMatcher(None, typed.lower(), name.lower()).ratio()

    candidates = [name for name in known if _could_mean(typed[:100], name) and likeness(name) >= LEAST_LIKENESS]
    return max(candidates, key=likeness, default=None)


def _could_mean(typed: str, name: str) -> bool:
    """Whether it is the name misspelt, or at least half of the name's words and no others."""
    given, own = _words(typed), _words(name)
    if _is_one_slip("".join(given), "".join(own)):
        return True
    given = [word for word in given if word in own or word not in _FILLERS]
    return 2 * len(given) >= len(own) and all(any(_is_alike(word, each) for each in own) for word in given)


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


def _shared_start(one: str, other: str) -> int:
    differences = (place for place, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differences, min(len(one), len(other)))


def _is_alike(typed: str, word: str) -> bool:
    stem = _shared_start(typed, word)
    is_other_form = stem > SHORT and stem >= min(len(typed), len(word)) - 1 and not typed.endswith("less")
    is_cut_short = stem == len(typed) >= 3
    is_garbled = len(word) >= LONG and stem > 0 and SequenceMatcher(None, typed, word).ratio() >= 0.8
    return is_other_form or is_cut_short or is_garbled or _is_one_slip(typed, word)


def _is_one_slip(typed: str, word: str) -> bool:
    """Whether they differ by no more than a letter added, dropped or changed, or two swapped."""
    same = _shared_start(typed, word)
    one, other = typed[same:], word[same:]
    is_changed = one[1:] == other[1:] and len(word) > SHORT
    is_swapped = one[:2] == other[:2][::-1] and one[2:] == other[2:]
    return one[1:] == other or one == other[1:] or is_changed or is_swapped
