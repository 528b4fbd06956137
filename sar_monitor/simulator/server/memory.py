"""The full book behind each recent frame, so that a test can judge a reading of a market that has since moved."""

from collections import defaultdict

from sar_monitor.simulator.market.book import Book


class Memory:
    def __init__(self, depth: int = 12) -> None:
        self.depth = depth  # how many times it keeps for each coin
        self._books: dict[str, dict[int, Book]] = defaultdict(dict)

    def note(self, coin: str, time_ms: int, book: Book) -> None:
        books = self._books[coin]
        if time_ms in books and books[time_ms].version == book.version:
            return
        books[time_ms] = book.copy()
        while len(books) > self.depth:
            del books[next(iter(books))]

    def book(self, coin: str, time_ms: int) -> Book:
        books = self._books[coin]
        if time_ms not in books:
            raise LookupError(f"no book of {coin} at {time_ms} is remembered, only at {list(books)}")
        return books[time_ms]
