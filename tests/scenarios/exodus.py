"""Measures how sampled concentration follows a simulated market: in calm, as 60% of makers leave, and as they return.

Run `python -m tests.scenarios.exodus paper 7`, with a shape of market and a seed. It takes a minute or two.
"""

import random
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np

from sar_monitor import risk
from sar_monitor.clock import Clock
from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.hyperliquid.collect import sampling
from sar_monitor.hyperliquid.collect.limits import Budgets
from sar_monitor.hyperliquid.collect.polling import Turns
from sar_monitor.simulator import SimMarket, info
from sar_monitor.simulator.market.book import UNIT
from tests.scenarios.player import Player, encode
from tests.scenarios.recording import MONDAY

PUSH = 5.0
BUDGET = Budgets(Clock()).rest_weight


def vaults_of(market):
    return info.vault(market, 0)["relationship"]["data"]["childAddresses"]


def true_shares(market, name, side):
    """Each owner's share of the band, by a plain loop. HLP's vaults have one owner."""
    book, vaults = market.tokens[name].book, vaults_of(market)
    mid, held = book.mid(), Counter()
    for order in book.side(side) if mid else ():
        if abs(order.price / UNIT / mid - 1) > 0.01:
            break
        held["HLP" if order.owner in vaults else order.owner] += order.lots
    return [lots / held.total() for lots in held.values()]


def true_concentration(market, names, side):
    """The effective providers and the top share of each token. NaN for an empty band."""
    shares = [true_shares(market, name, side) or [np.nan] for name in names]
    return np.array([1 / sum(share**2 for share in each) for each in shares]), np.array(list(map(max, shares)))


def set_appetite(market, makers, appetite):
    for token in market.tokens.values():
        token.appetite.update(dict.fromkeys(token.appetite.keys() & makers, appetite))
        token.requote()


def some_makers(market, share, seed):
    return set(random.Random(seed).sample(market.makers, round(share * len(market.makers))))


class Reading(NamedTuple):
    few: int  # tokens whose bids have under 3 effective providers
    truly_few: int
    accuracy: float  # the share of books with under 5 true effective providers that are estimated within 25%
    coverage: float  # the median
    sar: float  # adjusted
    true_sar: float  # the same slippages, with the true haircuts
    highest_sar: float  # the top of the range that alerts use


class Watcher(Player):
    """Follows the main dex at the daemon's own pace, with its own choice of makers."""

    def __init__(self, market):
        super().__init__(market, MONDAY)
        self.pushes_in_upheaval = 0
        self._turns = Turns()
        self._next_poll = self.now

    def wait(self, seconds):
        for _ in range(round(seconds / PUSH)):
            self.now += PUSH
            self.market.advance(self.now)
            if not self.market.continuous:
                self.market.step(self.now)
            self._collect(tapes=len(self.market.tokens), polls=0)
            self._poll_until_now()

    def _poll_until_now(self):
        upheaval = sampling.in_upheaval(self.ingest.makers, self.now)
        self.pushes_in_upheaval += upheaval
        while self._next_poll < self.now:
            self._next_poll += sampling.orders_every(BUDGET, 1, upheaval=upheaval)
            request = sampling.next_request(self.ingest.makers, self._turns, self.now)
            if request:
                self.ingest.take(request, encode(info.open_orders(self.market, "main", request["user"])), self.now)

    def read(self):
        dex = evaluate(self.ingest.market, Settings(), self.now).dexes["main"]
        bids = dex.sides["bid"].table
        truth = {side: true_concentration(self.market, dex.tokens, side) for side in ("bid", "ask")}
        found = np.concatenate([dex.sides[side].table.effective_providers for side in truth])
        true = np.concatenate([providers for providers, _ in truth.values()])
        truly_adjusted = risk.adjusted_slippage(bids.raw, risk.haircut(*truth["bid"]))
        return Reading(
            few=int((bids.effective_providers < 3).sum()),
            truly_few=int((truth["bid"][0] < 3).sum()),
            accuracy=float((abs(found / true - 1)[true < 5] <= 0.25).mean()),
            coverage=float(np.nanmedian(bids.coverage)),
            sar=_sar(bids.adjusted),
            true_sar=_sar(truly_adjusted),
            highest_sar=_sar(bids.slippage["adjusted"].most),
        )


def _sar(slippages):
    return float(np.nanquantile(slippages, 0.95, method="inverted_cdf"))


def _report(watcher, phase, times):
    elapsed = 0
    for time in times:
        watcher.pushes_in_upheaval = 0
        watcher.wait(time - elapsed)
        seen = watcher.read()
        print(  # noqa: T201
            f"{phase:6} {time:4} s: {seen.few:3} of {seen.truly_few:3} under 3; accuracy {seen.accuracy:4.0%}; "
            f"coverage {seen.coverage:4.0%}; SaR {seen.sar:.1%} to {seen.highest_sar:.1%}, truly {seen.true_sar:.1%}; "
            f"in upheaval {watcher.pushes_in_upheaval * PUSH / (time - elapsed):.0%}"
        )
        elapsed = time


def main(shape, seed):
    market = getattr(SimMarket, shape)(seed=seed)
    watcher, leavers = Watcher(market), some_makers(market, 0.6, seed)
    _report(watcher, "calm", [300, 540, 600])
    set_appetite(market, leavers, 0.0)
    _report(watcher, "gone", [10, 30, 60, 120, 300])
    set_appetite(market, leavers, 1.0)
    _report(watcher, "back", [10, 30, 60, 120])


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
