"""Named lists of addresses, whose positions are priced together."""

import re
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, PlainValidator, field_validator

from sar_monitor.config import units
from sar_monitor.config.section import Section

MAX_ADDRESSES = 20  # of all portfolios together; more could not be polled once a minute
LEAST_DOLLARS = 100.0  # a bare number below this could as well be a percentage


def account(address: str) -> str:
    if not re.fullmatch(r"0x[0-9a-fA-F]{40}", address):
        raise ValueError("not an address; write 0x and 40 hexadecimal digits")
    return address.lower()


Accounts = Annotated[tuple[Annotated[str, AfterValidator(account)], ...], units.OneOrMore]


class CostLimit(NamedTuple):
    amount: float
    is_share: bool  # of the positions' value; otherwise it is in USD

    def usd(self, notional: float) -> float:
        return self.amount * notional if self.is_share else self.amount


def _cost_limit(value: object) -> CostLimit:
    if isinstance(value, CostLimit):
        return value
    text = str(value).strip()
    is_share = text.endswith("%")
    try:
        amount = units.share(value) if is_share else units.money(value)
    except ValueError:
        raise ValueError("not a share or an amount in USD; write it like 2% or 500k") from None
    is_bare = text[-1].isdigit() and not text.startswith("$")
    if is_bare and 1 <= amount < LEAST_DOLLARS:
        raise ValueError(f"could be a share or dollars; write {amount:g}% or ${amount:g}")
    if amount == 0 or (is_share and amount >= 1):
        raise ValueError("cannot be 0, or 100% and more; write it like 2% or 500k")
    return CostLimit(amount, is_share or (is_bare and amount < 1))


def _name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", name):
        raise ValueError("not a name that fits in a link; write up to 64 letters, digits, dots, - and _")
    return name


class PortfolioSettings(Section):
    name: Annotated[str, AfterValidator(_name)]
    addresses: Accounts
    max_exit_cost: Annotated[Annotated[CostLimit, PlainValidator(_cost_limit)] | None, units.OrNone] = None

    @field_validator("addresses")
    @classmethod
    def _each_once(cls, addresses: tuple[str, ...]) -> tuple[str, ...]:
        if not addresses:
            raise ValueError("there is nothing to price; write at least one address")
        return tuple(dict.fromkeys(addresses))


def _within_limits(portfolios: tuple[PortfolioSettings, ...]) -> tuple[PortfolioSettings, ...]:
    names = [portfolio.name for portfolio in portfolios]
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise ValueError(f"two portfolios have one name; rename one {repeated[0]}")
    addresses = {address for portfolio in portfolios for address in portfolio.addresses}
    if len(addresses) > MAX_ADDRESSES:
        raise ValueError(f"{len(addresses)} addresses cannot be polled in time; write at most {MAX_ADDRESSES} in all")
    return portfolios


Portfolios = Annotated[tuple[PortfolioSettings, ...], AfterValidator(_within_limits)]
