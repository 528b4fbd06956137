"""A simulated month of faults and incidents, in which an oracle judges every rule. See docs/internals/faults.md."""
