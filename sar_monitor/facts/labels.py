"""The label `dex`. A portfolio spans dexes, so its alert has a place of its own, such as `portfolio:vault`."""

_PORTFOLIO = "portfolio:"  # no dex has a colon in its name


def dex_of(token: str) -> str:
    return token.partition(":")[0] if ":" in token else "main"


def dex_label(portfolio: str) -> str:
    return _PORTFOLIO + portfolio


def portfolio_of(dex: str) -> str:
    """Empty for a real dex."""
    return dex.partition(_PORTFOLIO)[2]
