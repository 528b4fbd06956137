"""What the daemon reads of accounts: sampled traders, the insurance fund, the backstops and the leaderboard."""

from collections.abc import Callable, Iterator

from sar_monitor.doctor.checks.finding import Finding, failed, judge, passed
from sar_monitor.doctor.evidence import Answer, Evidence, LeaderboardVisit
from sar_monitor.hyperliquid import wire
from sar_monitor.text import usd


def check(found: Evidence) -> Iterator[Finding]:
    if found.open_orders:
        yield _accounts("open orders", "openOrders", found.open_orders, _count_orders)
    if found.positions:
        yield _accounts("positions", "clearinghouseState", found.positions, _count_positions)
    if found.spot:
        yield _spot(found.spot)
    if found.leaderboard:
        yield _leaderboard(found.leaderboard)
    if found.vault:
        yield _fund(found, found.vault)
    if found.backstops:
        yield _backstops(found)


def _accounts(name: str, request: str, answers: dict[str, Answer], count: Callable[[bytes], int]) -> Finding:
    problems = [f"{request} on {dex}: {answer.problem}" for dex, answer in answers.items() if answer.problem]
    counts = [f"{count(answer.body)} on {dex}" for dex, answer in answers.items() if not answer.problem]
    return judge(name, problems, f"read from one account a dex: {', '.join(counts)}")


def _count_orders(body: bytes) -> int:
    return len(wire.decode(wire.ORDERS, body))


def _count_positions(body: bytes) -> int:
    return len(wire.decode(wire.ACCOUNT, body).asset_positions)


def _fund(found: Evidence, answer: Answer) -> Finding:
    fund = found.ingest.market[wire.MAIN].fund
    if fund is None:
        return failed("insurance fund", f"HLP's value could not be read: {answer.problem}")
    return passed("insurance fund", f"HLP holds {usd(fund.usd)}")


def _spot(answer: Answer) -> Finding:
    if answer.problem:
        return failed("spot balances", f"spotClearinghouseState: {answer.problem}")
    balances = wire.decode(wire.SPOT, answer.body).balances
    return passed("spot balances", f"read from one account: {len(balances)}")


def _leaderboard(visit: LeaderboardVisit) -> Finding:
    if visit.accounts:
        return passed("leaderboard", f"{visit.accounts} large accounts to track")
    problem = visit.problem or "it names no account with equity"
    advice = "set exchange.sampling.leaderboard to false to do without it"
    return failed("leaderboard", f"{problem}, so accounts that do not trade may be missed; {advice}")


def _backstops(found: Evidence) -> Finding:
    problems, totals = [], []
    for dex, answers in found.backstops.items():
        failures = [answer.problem for answer in answers if answer.problem]
        capital = sum(account.usd for account in found.ingest.market[dex].backstop.values())
        if not answers:
            problems.append(f"the address of {dex}'s is unknown without its place in perpDexs")
        elif failures:
            problems.append(f"clearinghouseState on {dex}: {failures[0]}")
        elif dex == wire.MAIN and not capital:
            # Any address gets a reply, so this is the only sign of a wrong one. A HIP-3 backstop may be empty.
            problems.append("HLP's liquidator vaults hold nothing, so their addresses may have changed")
        else:
            totals.append(f"{usd(capital)} on {dex}")
    return judge("backstop", problems, ", ".join(totals))
