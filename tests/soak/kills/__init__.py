"""`kill -9` at the worst moments, and a check that nothing was lost. docs/faults.md explains it."""
