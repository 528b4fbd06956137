"""Everything that the daemon reads besides token lists and books: that it comes, in a shape that can be used."""

from collections.abc import Iterator

from sar_monitor.doctor.checks import accounts
from sar_monitor.doctor.checks.finding import Finding, failed, judge, passed
from sar_monitor.doctor.evidence import CONTEXTS_WITHIN, NODE_WITHIN, TRADES_WITHIN, Answer, Evidence, Heard, NodeVisit
from sar_monitor.hyperliquid import wire


def check(found: Evidence) -> Iterator[Finding]:
    if found.contexts:
        yield _contexts(found, found.contexts)
    if found.trades:
        yield _trades(found.trades)
    yield from accounts.check(found)
    if found.status:
        yield _status(found, found.status)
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


def _status(found: Evidence, answer: Answer) -> Finding:
    """A notice from the exchange is shown, and is no failure."""
    if answer.problem:
        return failed("exchange status", f"exchangeStatus: {answer.problem}")
    notice, _ = found.ingest.health.exchange_status
    return passed("exchange status", f"the exchange says: {notice}" if notice else "no notice of maintenance")


def _node(visit: NodeVisit) -> Finding:
    """A node need not serve every token, so its complaints are shown but only a lack of books fails."""
    books = f"{visit.live_books} live order-level books within {NODE_WITHIN:g} s"
    return judge("node", [books, *visit.problems], "")._replace(passed=visit.live_books > 0)
