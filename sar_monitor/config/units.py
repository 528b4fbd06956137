"""Reading values as people write them, such as 3%, $2.5M or 90s.

An error's text has the form "what is wrong; the likely fix". Only the fix may quote the value, because
the loader drops that part when the value may be a secret.
"""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, SecretStr
from yarl import URL

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?"
_MONEY = {"": 1, "k": 10**3, "m": 10**6, "b": 10**9, "bn": 10**9}
_SECONDS: dict[str, Decimal | int] = {
    "ms": Decimal("0.001"),
    "s": 1,
    "m": 60,
    "min": 60,
    "h": 3_600,
    "d": 86_400,
    "w": 604_800,
}
_TEN_YEARS = 3_650 * 86_400


def _text(value: object) -> str:
    """Lower case, without the spaces and underscores that only group digits or set off a unit."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return ""
    return re.sub(r"(?<=\d)[\s_](?=\d{3}(?!\d))|\s+(?=\D)|(?<=\D)\s+", "", str(value).strip().lower())


def _decimal(text: str, kind: str, example: str) -> Decimal:
    """A number that is not negative. `kind` and `example` are for the error message."""
    if re.fullmatch(r"[+-]?[\d.]*\d,\d[\d,]*", text):
        raise ValueError(f"a comma in a number is ambiguous; write it with a decimal point, such as {example}")
    if not re.fullmatch(_NUMBER, text, re.ASCII) or not math.isfinite(float(text)):
        raise ValueError(f"not {kind}; write it like {example}")
    if text.startswith("-") and Decimal(text):
        raise ValueError(f"cannot be negative; write it like {example}")
    return Decimal(text)


def number(value: object) -> float:
    return float(_decimal(_text(value), "a number", "2.5"))


def share(value: object) -> float:
    """A ratio that may pass 100%, but only when written with %. A bare 25 is more likely a slip for 25%."""
    text = _text(value)
    amount = _decimal(text.removesuffix("%"), "a ratio", "0.03 or 3%")
    if text.endswith("%"):
        return float(amount / 100)
    if amount > 1:
        fix = f"did you mean {amount}%?" if amount <= 100 else "write it like 0.03 or 3%"
        raise ValueError(f"a ratio runs from 0 to 1; {fix}")
    return float(amount)


def ratio(value: object) -> float:
    """A fraction from 0 to 1, written as 0.03 or 3%."""
    amount = share(value)
    if amount > 1:
        raise ValueError("a ratio runs from 0 to 100%; write a smaller one")
    return amount


def _not_bare_one(value: object) -> object:
    """For a setting that is usually small, where 1 was surely meant as 1%."""
    if _text(value) == "1":
        raise ValueError("1 is 100%; did you mean 1%?")
    return value


def money(value: object) -> float:
    """USD, written as 25000000, $25,000,000, 25e6 or 25M."""
    digits, unit = re.fullmatch(r"\$?(.*?)(k|m|bn?|)(?:usd)?", _text(value), re.DOTALL).groups()  # type: ignore[union-attr]
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", digits) and not unit:
        digits = digits.replace(",", "")
    return float(_decimal(digits, "an amount in USD", "25000000, 25e6 or 2.5M") * _MONEY[unit])


def duration(value: object) -> float:
    """Seconds, written as a bare number or with units, such as 90s or 1h30m."""
    if isinstance(value, str) and re.fullmatch(r"\s*[\d.]+\s*M\s*", value):
        raise ValueError("M could be minutes or months; write it like 5m or 90d")
    text = _text(value)
    part = r"(\d+\.?\d*|\.\d+)(ms|min|[smhdw])"
    if re.fullmatch(f"(?:{part}){{1,5}}", text, re.ASCII):
        seconds = sum((Decimal(amount) * _SECONDS[unit] for amount, unit in re.findall(part, text)), Decimal(0))
    else:
        # The unit of 1,5m is dropped, so that the error is about its comma.
        bare = re.sub(r"(?<=,\d)(\d*)[a-z]+$", r"\1", text)
        seconds = _decimal(bare, "a duration", "90s, 1.5m or 12h")
    if seconds > _TEN_YEARS:
        raise ValueError("longer than ten years; write a shorter time")
    return float(seconds)


def size(value: object) -> float:
    """Bytes, written as 500MB or 2GiB."""
    found = re.fullmatch(r"(.*?)([kmgt])(i?)b", _text(value), re.DOTALL)
    if not found:
        raise ValueError("not a size; write it like 500MB or 20GB")
    digits, prefix, is_binary = found.groups()
    base = 1024 if is_binary else 1000
    power = "kmgt".index(prefix) + 1
    return float(_decimal(digits, "a size", "500MB or 2.5GB") * base**power)


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError("cannot be 0; write a larger value")
    return value


def _none(value: object) -> object:
    return None if isinstance(value, str) and value.strip().lower() in ("none", "null", "") else value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _name(value: str) -> str:
    if not re.fullmatch(r"[^\s,]+", value):
        raise ValueError("not a single name; write a list like [BTC, ETH]")
    return value


def is_url(text: str, schemes: tuple[str, ...]) -> bool:
    try:
        url = URL(text)
        return url.scheme in schemes and bool(url.host) and url.port != 0 and text.isprintable() and " " not in text
    except ValueError:
        return False


def _url(*schemes: str) -> Callable[[Any], Any]:
    def check(value: str | SecretStr) -> str | SecretStr:
        if not is_url(value.get_secret_value() if isinstance(value, SecretStr) else value, schemes):
            raise ValueError(f"not a URL; write it like {schemes[-1]}://host/path")
        return value

    return check


Positive = AfterValidator(_positive)
OrNone = BeforeValidator(_none)
OneOrMore = BeforeValidator(_listed)
AnyCase = BeforeValidator(_lower)
Http = AfterValidator(_url("http", "https"))
WebSocket = AfterValidator(_url("ws", "wss"))

Number = Annotated[float, BeforeValidator(number)]
Share = Annotated[float, BeforeValidator(share)]
Ratio = Annotated[float, BeforeValidator(ratio)]
Money = Annotated[float, BeforeValidator(money)]
Duration = Annotated[float, BeforeValidator(duration)]
Size = Annotated[float, BeforeValidator(size), Positive]
PositiveNumber = Annotated[Number, Positive]
PositiveRatio = Annotated[Ratio, Positive]
SmallRatio = Annotated[PositiveRatio, BeforeValidator(_not_bare_one)]
PositiveMoney = Annotated[Money, Positive]
PositiveDuration = Annotated[Duration, Positive]
Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[tuple[Name, ...], OneOrMore]
SecretUrl = Annotated[SecretStr, Http]
