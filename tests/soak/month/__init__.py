"""A simulated month of faults and incidents, in which an oracle judges every rule. docs/faults.md explains it."""
