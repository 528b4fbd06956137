"""From the market's state to each portfolio's report."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from sar_monitor.config import PortfolioSettings
from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.portfolios.books import OthersBooks
from sar_monitor.evaluation.portfolios.costs import STALE_BOOK, Thin, priced
from sar_monitor.evaluation.portfolios.held import Accounts, find_accounts, net_positions
from sar_monitor.evaluation.report import Report
from sar_monitor.facts import ExitCost, PortfolioReport, PositionReport, Range
from sar_monitor.market import Market
from sar_monitor.risk.arrays import SIDES, floats

DEX_NOT_WATCHED, TOKEN_NOT_WATCHED = "its dex is not watched", "it is delisted, or not watched"
NOT_POLLED, ORDERS_NOT_POLLED = "an account's positions are not known", "the portfolio's own orders are not known"
_OUTSIDE_TOTALS = (DEX_NOT_WATCHED, TOKEN_NOT_WATCHED)


def evaluate_portfolios(
    portfolios: Iterable[PortfolioSettings], market: Market, report: Report, thin: Mapping[str, Thin]
) -> dict[str, PortfolioReport]:
    """`report` is of the same moment as `market`, and `thin` is by dex."""
    reports = {}
    for portfolio in portfolios:
        inputs = next(iter(report.dexes.values())).whole.inputs  # of every dex
        accounts = find_accounts(portfolio, market, report.time)
        reports[portfolio.name] = _totals(portfolio, accounts, _positions(accounts, market, inputs, thin))
    return reports


def _positions(accounts: Accounts, market: Market, inputs: Inputs, thin: Mapping[str, Thin]) -> list[PositionReport]:
    rows = {token: row for row, token in enumerate(inputs.tokens)}

    def why_unpriced(position: PositionReport) -> str:
        dex = market.get(position.dex)
        if dex is None:
            return DEX_NOT_WATCHED
        if dex.listed and position.token not in dex.tokens:
            return TOKEN_NOT_WATCHED
        if not accounts.are_known_on(dex.name):
            return NOT_POLLED
        if position.token not in rows:
            return STALE_BOOK
        is_on_node = inputs.sources[rows[position.token]] == "node"
        return "" if is_on_node or accounts.orders_are_known_on(dex.name) else ORDERS_NOT_POLLED

    held = [replace(each, why_unpriced=why_unpriced(each)) for each in net_positions(accounts, market)]
    found = [each for each in held if each.why_unpriced]
    for side in SIDES:
        closing = [each for each in held if not each.why_unpriced and (each.coins > 0) == (side == "bid")]
        if closing:
            books = OthersBooks(
                inputs,
                side,
                rows=np.array([rows[each.token] for each in closing]),
                dexes=[each.dex for each in closing],
                quantity=floats([abs(each.coins) for each in closing]),
                wallets=accounts.wallets,
            )
            found += priced(closing, books, thin)
    return sorted(found, key=lambda each: (1, 0.0) if each.why_unpriced else (0, -each.cost.now))


def _totals(portfolio: PortfolioSettings, accounts: Accounts, positions: list[PositionReport]) -> PortfolioReport:
    counted = [each for each in positions if each.why_unpriced not in _OUTSIDE_TOTALS]

    def total(parts: Iterable[float]) -> float:
        return sum(parts, 0.0) if accounts.are_known else math.nan

    return PortfolioReport(
        name=portfolio.name,
        notional=total(abs(each.usd) for each in counted),
        equity=total(wallet.equity for wallet in accounts.wallets.values()),
        cost=ExitCost(*(total(getattr(each.cost, book) for each in counted) for book in ExitCost._fields)),
        bounds=Range(total(each.bounds.least for each in counted), total(each.bounds.most for each in counted)),
        at_least=sum((each.cost.now for each in counted if not each.why_unpriced), 0.0),
        unfilled=total(each.unfilled for each in counted),
        positions=tuple(positions),
        unpriced=tuple(each.token for each in positions if each.why_unpriced),
        warnings=tuple(_warnings(portfolio, accounts, positions)),
    )


def _warnings(portfolio: PortfolioSettings, accounts: Accounts, positions: list[PositionReport]) -> Iterator[str]:
    for address in portfolio.addresses:
        wallet = accounts.wallets[address]
        if wallet.is_empty and wallet.members == ():
            yield f"{address} holds nothing. It may be an agent wallet: give the account that it trades for."
    if accounts.unsurveyed:
        yield f"The sub-accounts of {_some(accounts.unsurveyed)} are not known yet."
    for dex, unpolled in accounts.unpolled.items():
        yield f"There is no fresh poll of {_some(unpolled)} on {dex}."
    left_out = [each.token for each in positions if each.why_unpriced in _OUTSIDE_TOTALS]
    if left_out:
        yield f"The totals leave out what is not watched: {', '.join(left_out)}."


def _some(accounts: list[str]) -> str:
    return accounts[0] + (f" and {len(accounts) - 1} more" if len(accounts) > 1 else "")
