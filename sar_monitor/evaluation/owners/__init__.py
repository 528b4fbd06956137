"""Who owns each book: books and polls go in, and shares come out. The rest of the code imports only from here.

A *poll* is what one request showed of a maker's orders. `find_owners` takes each token's best source:

1. `node.py`: a node names the owner of every order.
2. `holdings.py` and `polls.py`: polled makers own a part of the book.
3. The number of orders at each price, which sets a floor on concentration.

`shares.py` combines them, and `concentration.py` gives the paper's concentration and haircut.
"""

from sar_monitor.evaluation.owners.concentration import Concentration, concentration_of, haircut_of
from sar_monitor.evaluation.owners.holdings import copy_holdings
from sar_monitor.evaluation.owners.node import Orders, ladder_of, live_book, node_mids, read_orders
from sar_monitor.evaluation.owners.shares import Owners, find_owners

__all__ = [
    "Concentration",
    "Orders",
    "Owners",
    "concentration_of",
    "copy_holdings",
    "find_owners",
    "haircut_of",
    "ladder_of",
    "live_book",
    "node_mids",
    "read_orders",
]
