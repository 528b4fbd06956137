"""Everything that the daemon reads besides token lists and books: that it comes, in a shape that can be used."""

from collections.abc import Callable, Iterator

from sar_monitor.doctor.checks.finding import Finding, failed, judge, passed
from sar_monitor.doctor.evidence import CONTEXTS_WITHIN, NODE_WITHIN, TRADES_WITHIN, Answer, Evidence, Heard, NodeVisit
from sar_monitor.hyperliquid import wire
from sar_monitor.text import usd


def check(found: Evidence) -> Iterator[Finding]:
    if found.contexts:
        yield _contexts(found, found.contexts)
    if found.trades:
        yield _trades(found.trades)
    if found.open_orders:
        yield _accounts("open orders", "openOrders", found.open_orders, _count_orders)
    if found.positions:
        yield _accounts("positions", "clearinghouseState", found.positions, _count_positions)
    if found.vault:
        yield _fund(found, found.vault)
    if found.node:
        yield _node(found.node)


def _contexts(found: Evidence, heard: Heard) -> Finding:
    frames = heard.contexts()
    problems = list(heard.problems)
    if len(frames) < 2 and not problems:
        came = "only one frame" if frames else "nothing"
        problems.append(f"{came} came in {CONTEXTS_WITHIN:g} s, so open interest would rest on requests alone")
    watched = [name for name, dex in found.ingest.market.items() if dex.tokens]
    for frame in frames:
        covered = {name or wire.MAIN for name, _ in frame.ctxs}
        problems += [f"a frame left out {dex}" for dex in watched if dex not in covered]
    return judge("open interest socket", problems, f"{len(frames)} frames matched the token lists")


def _trades(heard: Heard) -> Finding:
    count = len(heard.trades())
    problems = heard.problems
    if not count and not problems:
        problems = [f"none came in {TRADES_WITHIN:g} s, so no makers or traders would be found"]
    return judge("trades", problems, f"{count} trades, each with its buyer and seller")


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


def _node(visit: NodeVisit) -> Finding:
    """A node need not serve every token, so its complaints are shown but only a lack of books fails."""
    books = f"{visit.live_books} live order-level books within {NODE_WITHIN:g} s"
    return judge("node", [books, *visit.problems], "")._replace(passed=visit.live_books > 0)
