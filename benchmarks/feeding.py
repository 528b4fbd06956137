"""A moving simulated market, handed to the daemon's intake with no sockets in between."""

import json
from itertools import cycle, islice

from benchmarks.common import NOW
from sar_monitor.config import Settings
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.hyperliquid.collect.planner import Planner
from sar_monitor.hyperliquid.ingest import BOOKS, CONTEXTS
from sar_monitor.simulator import LIVE_HIP3, SimMarket, info

PUSH_EVERY = 5.4
POSITIONS_AN_HOUR = 7_200  # the polls that the default budget allows, of which each counts for an hour
MAKERS = 500  # the default of `exchange.sampling.max_accounts`


class Feeder:
    """Sends what the exchange would, to an intake with the daemon's own subscription plan."""

    def __init__(self, market, tap=None, **exchange):
        """`tap` is told of everything that the intake is."""
        self.market, self.now = market, NOW
        self.settings = Settings.model_validate({"exchange": exchange})
        self.ingest = Ingest(self.settings.exchange)
        self.ingest.tap = tap
        self._planner = Planner(self.ingest, trades=True)
        self._holders = self._holders_in_turn()
        self.skip(2 * PUSH_EVERY)  # its first books show the plan which tokens need their finer layers

    @classmethod
    def of_every_perp(cls, tap=None):
        return cls(SimMarket.real(hip3=LIVE_HIP3), tap, dexes=["all"])

    def list_tokens(self):
        for dex in self.market.universes:
            self._reply(wire.on_dex(dex, type="metaAndAssetCtxs"), info.meta_and_contexts(self.market, dex))
        self._reply({"type": "vaultDetails"}, info.vault(self.market, self.now))
        self._planner.replan(self.now)

    def next_frames(self):
        """Move the market on, and give its next push of books."""
        self.now += PUSH_EVERY
        self.market.advance(self.now)
        return [
            info.book_frame(info.book(self.market, coin, layer.figures, self.now)).encode()
            for coin, layers in self._planner.plan.layers.items()
            for layer in layers
        ]

    def push(self):
        for frame in self.next_frames():
            self.ingest.receive(BOOKS, frame, self.now)
        self.ingest.take(CONTEXTS, info.contexts_frame(self.market).encode(), self.now)

    def skip(self, seconds):
        """Jump ahead. What has leapt meanwhile is believed once it has been said twice."""
        self.now += seconds - 2 * PUSH_EVERY
        self.market.advance(self.now)
        for _ in range(2):
            self.list_tokens()
            self.push()

    def poll_makers(self, count=MAKERS):
        """The largest makers, on every dex."""
        for dex in self.ingest.market:
            for maker in self.market.makers[:count]:
                request = wire.on_dex(dex, type="openOrders", user=maker)
                self._reply(request, info.open_orders(self.market, dex, maker))

    def poll_positions(self, count=POSITIONS_AN_HOUR):
        for dex, holder in islice(self._holders, count):
            request = wire.on_dex(dex, type="clearinghouseState", user=holder)
            self._reply(request, info.account_state(self.market, dex, holder, self.now))

    def _holders_in_turn(self):
        """Each dex gets polls in proportion to its holders."""
        places = []
        for dex in self.ingest.market:
            holders = self.market.holders(dex)
            places += [(place / len(holders), dex, holder) for place, holder in enumerate(holders)]
        yield from cycle((dex, holder) for _, dex, holder in sorted(places))

    def _reply(self, request, body):
        self.ingest.take(request, json.dumps(body).encode(), self.now)
