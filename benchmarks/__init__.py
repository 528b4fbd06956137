"""Measurements in CPU time, on simulated markets and loopback sockets. docs/internals/performance.md has the latest."""
