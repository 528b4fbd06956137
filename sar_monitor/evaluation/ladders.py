"""Taking some tokens' rows out of the books of many."""

from sar_monitor import risk
from sar_monitor.market.books import Books
from sar_monitor.risk.arrays import Bools


def select_ladder(ladder: risk.Ladder, rows: slice | Bools) -> risk.Ladder:
    return risk.Ladder(
        side=ladder.side,
        near=ladder.near[rows],
        far=ladder.far[rows],
        size=ladder.size[rows],
        orders=ladder.orders[rows],
        reach=ladder.reach[rows],
    )


def select_books(books: Books, rows: slice) -> Books:
    return Books(
        ladders={side: select_ladder(ladder, rows) for side, ladder in books.ladders.items()},
        mid=books.mid[rows],
        mid_error=books.mid_error[rows],
        drift=books.drift[rows],
        coarsest=books.coarsest[rows],
        fine=books.fine[rows],
        missing=books.missing[rows],
        contradicted=books.contradicted[rows],
    )
