"""Weeks of a simulated market, and its incidents, judged against the paging budgets. See docs/simulator.md."""
