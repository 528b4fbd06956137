"""Ids for orders and trades."""

from collections.abc import Iterator


class Serials(Iterator[int]):
    """1, 2, 3 and so on. Unlike `itertools.count`, it can be pickled, which is how a market is copied."""

    def __init__(self) -> None:
        self._last = 0

    def __next__(self) -> int:
        self._last += 1
        return self._last
