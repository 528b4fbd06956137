"""Simulated weeks and incidents, judged against the paging budgets. See docs/internals/simulator.md."""
