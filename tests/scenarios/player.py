"""Plays a simulated market through the daemon's own intake and evaluation, as text but without sockets."""

import math
import pickle
from collections import deque
from typing import NamedTuple

import msgspec

from sar_monitor.clock import Clock
from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate, method_of, sample_of
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.hyperliquid.accounts import memory
from sar_monitor.hyperliquid.collect import sampling
from sar_monitor.hyperliquid.collect.limits import Budgets
from sar_monitor.hyperliquid.collect.planner import Planner
from sar_monitor.hyperliquid.ingest import BOOKS, CONTEXTS, REMEMBERED, TRADES
from sar_monitor.simulator import info
from tests.scenarios.positions import POLL_EVERY, PositionPoller

CONTEXTS_EVERY = 15.0
REPLAN_EVERY = 3_600.0
USUAL_EXPIRY = Settings().exchange.sampling.expires_after

encode = msgspec.json.encode


class Pace(NamedTuple):
    """How closely the market is followed."""

    step: float  # seconds between two evaluations
    polls: int | None  # of makers in each step; None is the daemon's own rate
    tapes: int  # the tokens, taken in turn, whose trades are read in each step
    positions: int | None = None  # polls in each step; None is the daemon's own rate


class Player:
    def __init__(self, market, start):
        self.market, self.now = market, start
        self.dexes = list(dict.fromkeys(token.dex for token in market.tokens.values()))
        self._started = start
        self._poll_every = sampling.orders_every(Budgets(Clock()).rest_weight, len(self.dexes))
        self._start()

    def restart(self, after):
        """Be down for so many seconds, and come back knowing only which accounts to poll first."""
        makers, traders = self.ingest.remember(), memory.remember(self.ingest.traders)
        self.now += after
        self._start()
        self.ingest.take(REMEMBERED, makers, self.now)
        memory.recall(traders, self.ingest.traders)

    def _start(self):
        self._polls_owed = 0.0
        self._poll_times = deque([self.now], maxlen=round(USUAL_EXPIRY / self._poll_every))
        self._poll_turn = self._tape_turn = 0
        self._last_trade = {}
        self._contexts_at = self._planned_at = -math.inf

        # The intake uses the expiry only to decide whether to average two samples, which the daemon always does.
        self.ingest = Ingest(self._settings(expires_after=86_400).exchange)
        self.planner = Planner(self.ingest, trades=True)
        self._positions = PositionPoller(self.market, self.ingest, self.dexes, self.now)
        self._connect()

    def copy(self):
        return pickle.loads(pickle.dumps(self))

    def step(self, pace, scenario=None, began=0.0):
        """Let `pace.step` seconds pass, and give a sample of each dex."""
        self.now += pace.step
        self.market.advance(self.now)
        if not self.market.continuous:
            self.market.step(self.now)
        if scenario:
            scenario.play(self.now - began)
        with self._positions.stretched_expiry(self.now):
            polls = self._polls_due(pace)
            is_down = scenario and scenario.is_down(self.now - began)
            if not is_down:
                self._collect(pace, polls, scenario and scenario.token)
            return self._evaluate()

    def _evaluate(self):
        # However slowly we poll, a maker's sample lasts for as many polls as it does in the daemon.
        settings = self._settings(expires_after=max(USUAL_EXPIRY, self.now - self._poll_times[0]))
        report = evaluate(self.ingest.market, settings, self.now)
        return [sample_of(dex, self.now, method_of(settings)) for dex in report.dexes.values()]

    def _settings(self, expires_after):
        exchange = {"dexes": self.dexes, "sampling": {"expires_after": expires_after}}
        return Settings.model_validate({"exchange": exchange})

    def _polls_due(self, pace):
        self._polls_owed += pace.polls or pace.step / self._poll_every
        polls = math.floor(self._polls_owed)
        self._polls_owed -= polls
        self._poll_times.extend([self.now] * polls)
        return polls

    def _connect(self):
        self.market.advance(self.now)
        for dex in self.dexes:
            self._ask_for_list(dex)
        self.planner.replan(self.now)
        self._push_books()
        self._push_trades(len(self.market.tokens))

    def _collect(self, pace, polls, victim):
        if self.now - self._contexts_at >= CONTEXTS_EVERY:
            self._push_contexts()
        self._positions.ask_for_backstops(self.now)
        if self.now - self._planned_at >= REPLAN_EVERY:
            self._planned_at = self.now
            self.planner.replan(self.now)
        self._push_books()
        self._push_trades(pace.tapes)
        if victim in self.planner.plan.trades:  # the daemon misses no trade of a token that it follows
            self._push_tape(victim)
        for _ in range(polls):
            self._poll_a_maker()
        self._positions.poll(pace.positions or round(pace.step / POLL_EVERY), self.now)

    def _push_contexts(self):
        self._contexts_at = self.now
        self.ingest.take({"type": "vaultDetails"}, encode(info.vault(self.market, self.now)), self.now)
        self.ingest.take(CONTEXTS, info.contexts_frame(self.market).encode(), self.now)
        for dex, listing in self.ingest.listings.items():
            if listing.doubted:  # the daemon asks again within seconds
                self._ask_for_list(dex)

    def _ask_for_list(self, dex):
        reply = encode(info.meta_and_contexts(self.market, dex))
        self.ingest.take(wire.on_dex(dex, type="metaAndAssetCtxs"), reply, self.now)

    def _push_books(self):
        for coin, layers in self.planner.plan.layers.items():
            for layer in layers:
                frame = info.book_frame(info.book(self.market, coin, layer.figures, self.now))
                self.ingest.receive(BOOKS, frame.encode(), self.now)
        self.ingest.settle()

    def _push_trades(self, tapes):
        coins = self.planner.plan.trades
        for _ in range(min(tapes, len(coins))):
            self._tape_turn += 1
            self._push_tape(coins[self._tape_turn % len(coins)])

    def _push_tape(self, coin):
        token = self.market.tokens[coin]
        fills = [fill for fill in token.trades if fill.tid > self._last_trade.get(coin, 0)]
        if fills:
            self._last_trade[coin] = fills[-1].tid
            data = [info.trade(token, fill, self._started) for fill in fills]
            self.ingest.take(TRADES, encode({"channel": "trades", "data": data}), self.now)

    def _poll_a_maker(self):
        """The dexes take turns, and one with nobody to poll gives up its turn."""
        for _ in self.dexes:
            self._poll_turn += 1
            dex = self.dexes[self._poll_turn % len(self.dexes)]
            account = self.ingest.makers[dex].next_account(self.now)
            if account:
                reply = encode(info.open_orders(self.market, dex, account))
                self.ingest.take(wire.on_dex(dex, type="openOrders", user=account), reply, self.now)
                return
