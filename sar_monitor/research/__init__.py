"""Work on the past: replay, export, calibration and validation. The daemon never imports this."""


class ResearchError(Exception):
    """The work cannot be done on this input. The message says why, and what would help."""


class TooLittleData(ResearchError):
    """One section of a study cannot be written. The others still can."""
