"""The positions of one dex's tracked accounts, and whom to poll next.

Polls go first to what cannot wait: a pinned account, a position that the mark has passed, and flow
that is large against a book. A late reply leaves its account in line. The rest alternate between renewing known
accounts and finding new ones. The backstop's accounts are polled apart from these, and are never tracked.
"""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from heapq import nlargest

import numpy as np

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts import margin
from sar_monitor.hyperliquid.accounts.backstop import is_backstop
from sar_monitor.hyperliquid.accounts.flows import URGENT, Flow, Flows, largest
from sar_monitor.hyperliquid.accounts.timeline import Timeline, Verdict
from sar_monitor.hyperliquid.accounts.yardsticks import Yardsticks
from sar_monitor.market import Dex, Position, state

MAX_KNOWN = 12_000  # more than can be polled before they expire
MAX_RENEWED = 3_500  # about two thirds of the polls can keep so many fresh
MAX_SEEDS, MAX_REMEMBERED = 6_000, 2_000
SOONEST = 15.0  # seconds between two polls of one account
PINNED_EVERY = 60.0
RANK_EVERY = 30.0
RANKED = 200  # more than are polled from one ranking to the next
NEAR = 0.1  # a position within this move of liquidation is renewed as often as its size warrants
BOOKS_IN_OPEN_INTEREST = 100  # a whole book of a small token counts as much as a hundredth of all open interest
SPARE = 0.15  # of a position's life, left when its renewal is due; a longer gap in replies lets it expire
NOTABLE = 0.01  # the worth from which an account is followed up
CUT = 0.1  # a reply does not describe a position that has since lost this share of itself


@dataclass(slots=True)
class _Account:
    polled: float
    coins: list[str]
    worth: float  # its size against the books and against open interest, whichever is more
    renew_at: float


class Traders:
    """What is published depends only on the replies, trades and marks taken in, not on whom was asked."""

    def __init__(self, dex: Dex, pinned: Iterable[str] = ()) -> None:
        self.known: dict[str, _Account] = {}  # the longest unpolled first
        self.flows, self.yardsticks = Flows(), Yardsticks(dex)
        self._dex, self._pinned = dex, dict.fromkeys(pinned, -math.inf)  # when each was last asked for
        self._timeline = Timeline()
        self._doubted: dict[str, None] = {}  # the mark has passed a position, or a reply that matters was late
        self._seeds: dict[str, float] = {}  # accounts said to be large, and how large in USD
        self._awaiting_spot: dict[str, wire.AccountState] = {}
        self._spot_to_ask: deque[str] = deque(maxlen=100)
        self._rests_until: dict[str, float] = {}  # so that one whose poll fails does not block the rest
        self._renewals: list[str] = []  # these two have the next one last
        self._leads: list[str] = []
        self._ranked_at, self._turn = -math.inf, 0

    # Whom to poll

    def traded(self, account: str, coin: str, coins: float, time: float, exchange_time: int = 0) -> None:
        """`coins` is negative for a sale. A trade from before the account's last reply is no news."""
        known, shown_until = self.known.get(account), self._timeline.shown_until(account)
        is_news = exchange_time >= shown_until if shown_until else known is None or time >= known.polled - 1
        if not is_news:
            return
        self._timeline.traded(account, coin, coins, exchange_time)
        if account in self._rests_until:  # a long wait for an old trade must not hold up a new one
            self._rests_until[account] = min(self._rests_until[account], time + SOONEST)
        if not is_backstop(self._dex.name, account):
            self.flows.add(account, coin, coins, self.yardsticks.depth)

    def seed(self, sizes: Mapping[str, float]) -> None:
        """Offer accounts that may hold much without trading, each with a guess of its size in USD."""
        offered = {account: usd for account, usd in sizes.items() if not is_backstop(self._dex.name, account)}
        seeds = {account: usd for account, usd in (self._seeds | offered).items() if account not in self.known}
        self._seeds = {account: seeds[account] for account in largest(seeds, MAX_SEEDS)}
        self._ranked_at = -math.inf

    def remember(self) -> dict[str, float]:
        """The accounts that a later run should `seed`. Those large against a thin book are made to look large."""
        sizes = self._seeds | {account: self._as_usd(known.worth) for account, known in self.known.items()}
        return {account: round(sizes[account]) for account in largest(sizes, MAX_REMEMBERED) if sizes[account]}

    def urgent_request(self, now: float) -> dict[str, str] | None:
        """The poll that cannot wait, if there is one."""
        self.yardsticks.renew(now)
        pinned = [account for account, asked in self._pinned.items() if now - asked >= PINNED_EVERY]
        flowing = sorted(self.flows.urgent, key=self.flows.urgent.__getitem__, reverse=True)
        # A new position must not wait behind a cascade's worth of old ones, nor behind a long list of pinned ones.
        large = [account for account in flowing if self.flows.urgent[account] >= 2 * URGENT]
        return self._ask_first((*large, *pinned, *self._doubted, *flowing), now)

    def next_request(self, now: float) -> dict[str, str] | None:
        urgent = self.urgent_request(now)
        if urgent:
            return urgent
        if self._spot_to_ask:
            return {"type": "spotClearinghouseState", "user": self._spot_to_ask.popleft()}
        if now - self._ranked_at >= RANK_EVERY or (not self._leads and now - self._ranked_at >= 2):
            self._rank(now)
        self._turn += 1
        queues = (self._leads, self._renewals) if self._turn % 3 == 0 else (self._renewals, self._leads)
        for queue in queues:
            while queue:
                request = self._ask_first([queue.pop()], now)
                if request:
                    return request
        return None

    def _ask_first(self, accounts: Iterable[str], now: float) -> dict[str, str] | None:
        account = next((each for each in accounts if now >= self._rests_until.get(each, now)), None)
        if account is None:
            return None
        self._rests_until[account] = now + SOONEST
        if account in self._pinned:
            self._pinned[account] = now
        return wire.on_dex(self._dex.name, type="clearinghouseState", user=account)

    def _rank(self, now: float) -> None:
        """Fill both queues afresh."""
        self._ranked_at = now
        self._rests_until = {account: time for account, time in self._rests_until.items() if time > now}
        self._renewals = self._most_worth_renewing(now)[::-1]
        self._leads = self._best_leads()[::-1]

    def _most_worth_renewing(self, now: float) -> list[str]:
        worths = {account: known.worth for account, known in self.known.items() if known.worth}
        due = [account for account in largest(worths, MAX_RENEWED) if self.known[account].renew_at <= now]
        return due[:RANKED]

    def _best_leads(self) -> list[str]:
        """A known account that has traded since is a lead too, by the size of what has changed."""
        per_usd = self._worth_of(1.0)
        per_coin = {coin: per_usd * mark for coin, mark in self.yardsticks.mark.items()}
        worths = self.flows.worths(self.yardsticks.depth, per_coin)
        for account, usd in self._seeds.items():
            worths[account] = worths.get(account, 0.0) + per_usd * usd
        return nlargest(RANKED, worths, key=worths.__getitem__)

    def _worth_of(self, usd: float) -> float:
        """A size against open interest, on the scale of a share of one book."""
        return BOOKS_IN_OPEN_INTEREST * usd / max(self.yardsticks.open_interest, 1.0)

    def _as_usd(self, worth: float) -> float:
        """The size that would give an account this worth."""
        return worth * self.yardsticks.open_interest / BOOKS_IN_OPEN_INTEREST

    # What they hold

    def answered(self, account: str, exchange_time: int | None, now: float) -> Verdict:
        """Call this before taking in any account's reply, even a backstop's. After a gap, sampling starts over."""
        if now - self._dex.last_answer > SPARE * state.POSITIONS_EXPIRE_AFTER:
            self._dex.positions_since = math.inf
        self.yardsticks.renew(now)
        verdict = self._timeline.judge(account, exchange_time, now)
        self._keep_in_line(account, verdict, now)
        return verdict

    def _keep_in_line(self, account: str, verdict: Verdict, now: float) -> None:
        """What a reply leaves unsettled has the place that its size earns, so retries take no more than their turn."""
        was_doubted, of_backstop = account in self._doubted, is_backstop(self._dex.name, account)
        self._doubted.pop(account, None)
        self.flows.forget(account)
        if verdict.gave_up:
            self._seeds.pop(account, None)
            if account in self.known:
                self.known[account].renew_at = now + SPARE * state.POSITIONS_EXPIRE_AFTER
            return
        for coin, coins in () if of_backstop else verdict.unsettled.items():
            self.flows.add(account, coin, coins, self.yardsticks.depth)
        if verdict.retry_in is not None:
            self._rests_until[account] = now + verdict.retry_in
            if was_doubted or of_backstop or account in self._pinned:
                self._doubted[account] = None

    def sampled(self, account: str, reply: wire.AccountState, unsettled: Flow, now: float) -> None:
        """Take in a `clearinghouseState` reply, after which the account has traded `unsettled`."""
        dex, tiers = self._dex, self._tiers(reply)
        found = margin.positions(reply, now, tiers)
        for coin in self._cut_since(found, unsettled):  # what was known of these stands, until a reply settles them
            del found[coin]
            if account in dex.tokens[coin].positions:
                found[coin] = dex.tokens[coin].positions[account]
        self._forget(account)
        self._expire(now)
        held = self._publish(account, found)
        self.known[account] = self._account(held, now)
        self._seeds.pop(account, None)
        if held and self.known[account].worth >= NOTABLE and margin.needs_spot_balance(reply, tiers):
            self._awaiting_spot[account] = reply
            self._spot_to_ask.append(account)
        dex.positions_since = min(dex.positions_since, now)
        dex.positions_at = now

    def spot_sampled(self, account: str, balances: wire.SpotState) -> None:
        reply = self._awaiting_spot.pop(account, None)
        if reply is None:
            return
        collateral = sum(balance.total for balance in balances.balances if balance.is_of(self._dex.collateral))
        polled = self.known[account].polled
        for coin, position in margin.positions(reply, polled, self._tiers(reply), collateral).items():
            published = self._dex.tokens[coin].positions if coin in self._dex.tokens else {}
            if account in published and published[account].received == polled:
                published[account] = position

    def marked(self) -> None:
        """A position whose liquidation price the mark has passed is probably gone. It counts again once polled."""
        for token in self._dex.tokens.values():
            if not token.positions or token.context is None:
                continue
            table = token.position_table()
            to_spare = np.sign(table.column("coins")) * (token.context.mark - table.column("liquidation_price"))
            for place in np.flatnonzero(to_spare < 0).tolist():
                account = table.accounts[place]
                del token.positions[account]
                self._doubted[account] = None

    def _cut_since(self, positions: dict[str, Position], unsettled: Flow) -> list[str]:
        """The tokens in which later trades have closed much of a position, and enough to matter to the book."""
        cut = []
        for coin in positions.keys() & unsettled.keys() & self._dex.tokens.keys():
            coins = positions[coin].coins
            closed = -math.copysign(1, coins) * unsettled[coin]
            if closed >= max(CUT * abs(coins), NOTABLE * self.yardsticks.depth.get(coin, 0.0)):
                cut.append(coin)
        return cut

    def _tiers(self, reply: wire.AccountState) -> margin.Tiers:
        coins = (each.position.coin for each in reply.asset_positions)
        return {coin: self._dex.tokens[coin].tiers for coin in coins if coin in self._dex.tokens}

    def _publish(self, account: str, positions: dict[str, Position]) -> dict[str, Position]:
        held = {coin: position for coin, position in positions.items() if coin in self._dex.tokens}
        for coin, position in held.items():
            self._dex.tokens[coin].positions[account] = position
        return held

    def _account(self, held: dict[str, Position], now: float) -> _Account:
        """The more an account could do to a book, and the nearer it is to that, the sooner it is renewed."""
        greatest = danger = 0.0
        for coin, position in held.items():
            size = abs(position.coins) / self.yardsticks.depth.get(coin, math.inf)
            away = abs(position.liquidation_price * position.coins / position.usd - 1)
            greatest = max(greatest, size)
            danger = max(danger, size if away <= NEAR else size * (NEAR / away) ** 2)  # NaN adds nothing
        usd = sum(abs(position.usd) for position in held.values())
        wait = max(2 * SOONEST, (1 - SPARE) * state.POSITIONS_EXPIRE_AFTER / (1 + 30 * danger))
        return _Account(now, list(held), max(greatest, self._worth_of(usd)), now + wait)

    def _expire(self, now: float) -> None:
        while self.known:
            account, oldest = next(iter(self.known.items()))
            if now - oldest.polled <= state.POSITIONS_EXPIRE_AFTER and len(self.known) < MAX_KNOWN:
                return
            self._forget(account)
            self._doubted.pop(account, None)
            # After an outage of an hour, the large accounts must be found again without waiting for them to trade.
            if oldest.worth >= NOTABLE and len(self._seeds) < MAX_SEEDS:
                self._seeds[account] = self._as_usd(oldest.worth)

    def _forget(self, account: str) -> None:
        self._awaiting_spot.pop(account, None)
        known = self.known.pop(account, None)
        for coin in known.coins if known else ():
            if coin in self._dex.tokens:
                self._dex.tokens[coin].positions.pop(account, None)
