"""Whom to poll, and what they hold. Nothing here does I/O or reads a clock."""
