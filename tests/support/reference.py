"""The paper's algorithms and the exchange's rounding as plain loops, sharing nothing with the code under test."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from functools import cache


def algorithm_1(book, quantity, mid, horizon=None):
    remaining, cost = Fraction(quantity), 0.0
    for price, size, *_ in book:
        away = abs(float(price) - mid) / mid
        fill = min(Fraction(size), remaining)
        cost += float(fill) * (away if horizon is None else min(away, horizon))
        remaining -= fill
    if remaining > 1e-12 * quantity:
        if horizon is None:
            return math.inf
        cost += float(remaining) * horizon
    return cost / quantity


def haircut(sizes):
    shares = [size / sum(sizes) for size in sizes]
    providers = 1 / sum(share**2 for share in shares)
    return 0.5 * max(0, 15 / providers - 1) + 0.3 * max(0, max(shares) - 0.25)


def algorithm_2(slippages, notionals, alpha):
    sar = sorted(slippages)[math.ceil(Fraction(str(alpha)) * len(slippages)) - 1]
    tail = [(value, notional) for value, notional in zip(slippages, notionals, strict=True) if value > sar]
    esar = sum(value for value, _ in tail) / len(tail) if tail else sar
    return sar, esar, sum(value * notional for value, notional in tail)


def weighted_sar(slippages, weights, alpha):
    for candidate in sorted(slippages):
        held = sum(Fraction(w) for value, w in zip(slippages, weights, strict=True) if value <= candidate)
        if held >= Fraction(str(alpha)) * sum(map(Fraction, weights)):
            return candidate
    raise AssertionError("alpha is above 1")


def layer(book, side, figures):
    """What the public feed shows of a full side of `(price, size)` orders: 20 levels of `(price, size, orders)`."""
    buckets = {}
    for price, size in book:
        bucket = rounded(price, side, figures)
        if len(buckets) == 20 and bucket not in buckets:
            break
        held, orders = buckets.get(bucket, (0, 0))
        buckets[bucket] = (held + size, orders + 1)
    return [(price, *bucket) for price, bucket in buckets.items()]


@cache
def rounded(price, side, figures):
    price = Decimal(str(price))
    if figures is not None:
        step = Decimal(1).scaleb(price.adjusted() + 1 - figures)
        price = (price / step).to_integral_value(ROUND_FLOOR if side == "bid" else ROUND_CEILING) * step
    return float(price)
