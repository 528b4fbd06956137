"""`kill -9` at the worst moments, and a check that nothing was lost. docs/internals/faults.md explains it."""
