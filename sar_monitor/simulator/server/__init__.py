"""The servers on loopback, with the real limits and with faults on demand."""
