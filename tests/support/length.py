"""The switch between the usual, short form of a test and the full one of `make test-long`."""

import os

IS_LONG = os.environ.get("LONG_TESTS") == "1"


def length(*, short, full):
    """Chooses how much a test does: its tokens, its hours or its steps. Never use it to choose what passes."""
    return full if IS_LONG else short
