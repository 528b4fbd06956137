"""Whether well-formed frames fit each other and what we knew before. Those that do not are confirmed first.

A burst's frames go from fine to coarse, as `survey` gives them.
"""

from collections.abc import Sequence

from sar_monitor.hyperliquid.ingest.survey import Frame, survey

PRICE_LEAP = 1.25  # against both the last book and the mark
SIZE_LEAP = 4.0  # in the coarsest frame, beyond what the next one shows too
SIZE_SURGE = 20.0  # in all frames together


def objection(frames: Sequence[Frame], last: Sequence[Frame], mark: float) -> str:
    """Why a burst should be confirmed before it is priced, or nothing.

    `last` is the burst that was last believed, or empty. `mark` is 0 if unknown.
    """
    if not _add_up(frames):
        return "its layers do not add up"
    if len(frames) == 1 and not _has_both_sides(frames[0]):
        return "a side is empty, and no other layer shows that"
    if _price_leaps(frames[0].price, last[0].price if last else 0.0, mark):
        return "its price is far from the mark and from the last book"
    if last and _size_leaps(frames, last):
        return "its size has leapt"
    return ""


def leaps(one: float, other: float, factor: float) -> bool:
    return one > factor * other or other > factor * one


def without_odd_one(frames: list[Frame]) -> list[Frame]:
    """What to price when frames keep disagreeing: all but one that the others outvote."""
    if _add_up(frames):
        return frames
    if len(frames) > 2:
        all_but_one = [frames[:place] + frames[place + 1 :] for place in range(len(frames))]
        for others in survey(all_but_one):
            if _add_up(others):
                return others
    # With no majority, at least an empty side must not overrule one that shows orders.
    return [frame for frame in frames if _has_both_sides(frame)] or frames


def _add_up(frames: Sequence[Frame]) -> bool:
    return all(frame.adds_up for frame in frames)


def _has_both_sides(frame: Frame) -> bool:
    return frame.bid_coins > 0 and frame.ask_coins > 0


def _price_leaps(price: float, last: float, mark: float) -> bool:
    """Whether the price is far from all that we have to compare it with. Each is 0 if there is none."""
    if not price or not (last or mark):
        return False
    return leaps(price, last, PRICE_LEAP) and leaps(price, mark, PRICE_LEAP)


def _size_leaps(frames: Sequence[Frame], last: Sequence[Frame]) -> bool:
    """No other frame sees the far end of the coarsest, so only the last burst can vouch for it."""
    now, before = frames[-1], last[-1]
    if not leaps(now.bid_coins, before.bid_coins, SIZE_LEAP) and not leaps(now.ask_coins, before.ask_coins, SIZE_LEAP):
        return False
    new, old = _two_coarsest(frames), _two_coarsest(last)
    if new.keys() != old.keys():
        return False
    bids = [(new[figures].bid_coins, old[figures].bid_coins) for figures in new]
    asks = [(new[figures].ask_coins, old[figures].ask_coins) for figures in new]
    return _side_leaps(bids) or _side_leaps(asks)


def _two_coarsest(frames: Sequence[Frame]) -> dict[int, Frame]:
    return {frame.figures: frame for frame in frames[-2:]}


def _side_leaps(coins: list[tuple[float, float]]) -> bool:
    """`coins` has what one side holds now and what it held before, for each of the frames."""
    growth = [now / before for now, before in coins if now and before]
    if not growth:
        return False
    coarsest = growth[-1]
    vouched = growth[0] if len(growth) > 1 else 1.0
    is_unexplained = leaps(coarsest, 1.0, SIZE_LEAP) and leaps(coarsest, vouched, SIZE_LEAP)
    return is_unexplained or coarsest > SIZE_SURGE
