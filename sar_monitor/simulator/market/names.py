"""Made-up tickers and addresses, so that no simulated trouble is pinned on a real small token or account."""

import random
from itertools import product


def invented_names(rng: random.Random) -> list[str]:
    names = ["".join(letters) for letters in product("BDFGKLMNPRSTVZ", "AEIOU", "KLMNRVXZ", "AIOUY")]
    rng.shuffle(names)
    return [f"k{name}" if place % 30 == 0 else name for place, name in enumerate(names)]


def invented_address(rng: random.Random) -> str:
    return f"0x{rng.getrandbits(160):040x}"
