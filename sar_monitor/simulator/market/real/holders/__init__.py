"""Who holds a real-shaped market's open interest.

The `crowd` is drawn by `census`, and kept in arrays. `guests` are the few accounts from outside it: makers, and whoever
a test or a scenario brings. The `ledger` answers for both.
"""
