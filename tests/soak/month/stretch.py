"""Stretched time: the market and the rules follow a calendar that can run faster than the sockets do.

The exchange, the feed and the deliveries keep the loop's time and every default timer. At a pace of 120, each
5-second evaluation therefore stands for ten minutes of the calendar. At a pace of 1, nothing is stretched.
"""

from bisect import bisect_right
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple
from unittest.mock import patch

from sar_monitor.evaluation import evaluate, samples_of
from sar_monitor.monitor import Monitor, track
from sar_monitor.simulator import Exchange, info
from sar_monitor.simulator.market.real.tape import Tape
from tests.support.virtual_time import LoopClock

REAL, BRISK, CALM = 1, 12, 120  # paces: calendar seconds in one second of the loop
TICK = 5.0  # the loop's seconds between two readings of the truth


class Leg(NamedTuple):
    """A stretch of time at one pace, by when it began."""

    loop: float
    calendar: float
    pace: int


class Calendar(LoopClock):
    """`now` is the loop's time, and `wall` is the calendar's."""

    def __init__(self):
        super().__init__()
        self._legs = [Leg(self.now(), self.now(), REAL)]

    @property
    def pace(self):
        return self._legs[-1].pace

    def set_pace(self, pace):
        if pace != self.pace:
            self._legs.append(Leg(self.now(), self.today(), pace))

    def today(self):
        leg = self._legs[-1]
        return leg.calendar + leg.pace * (self.now() - leg.loop)

    def wall(self):
        return self.today() + self.step

    def offset(self):
        return self.step

    def loop_time_of(self, moment):
        place = bisect_right(self._legs, moment, key=lambda leg: leg.calendar)
        leg = self._legs[max(0, place - 1)]
        return leg.loop + (moment - leg.calendar) / leg.pace


class StretchedExchange(Exchange):
    """At the real pace its market moves at every instant. Otherwise it moves only as its books are pushed.

    So a reply to a poll is never ten minutes newer than the last book, which no real exchange could bring about.
    """

    def __init__(self, market, calendar):
        super().__init__(market, calendar, drift=False)

    def catch_up(self):
        if self.clock.pace == REAL:
            self.market.advance(self.clock.today())
        return self.clock.now()

    def book(self, coin, figures, time):
        self.market.advance(self.clock.today())
        return super().book(coin, figures, time)


class StretchedMonitor(Monitor):
    """Freshness is judged in the loop's time. History and the rules get the calendar's."""

    def __init__(self, settings, started, calendar):
        super().__init__(settings, calendar.today())
        self._calendar = calendar

    def step(self, market, now, wall, outage=""):
        settings, today = self.settings, self._calendar.today()

        def samples_of_today(report, method):
            return [replace(sample, time=today) for sample in samples_of(report, method)]

        self.configure(at_pace(settings, self._calendar.pace), self.trackers)
        with (
            patch("sar_monitor.monitor.evaluate", lambda *_: evaluate(market, settings, now)),
            patch("sar_monitor.monitor.samples_of", samples_of_today),
        ):
            step = super().step(market, today, wall, outage)
        self.configure(settings, self.trackers)
        self.last_step = step
        return step


def at_pace(settings, pace):
    return settings.model_copy(update={"interval": pace * settings.interval})


@contextmanager
def stretched(calendar, make_monitor):
    """Within this block, a daemon gets its monitor from `make_monitor`, and trades keep the loop's time."""
    write_trade, times_due = info.trade, Tape.times_due

    def times_due_at_the_usual_rate(tape, now):
        times = times_due(tape, now)
        return times if calendar.pace == REAL else [time for time in times if time > now - TICK]

    def write_trade_in_loop_time(token, fill, started):
        if fill.time > 0:
            fill = fill._replace(time=calendar.loop_time_of(fill.time))
        return write_trade(token, fill, started)

    def track_sparse_history(settings, history):
        return track(at_pace(settings, CALM), history)

    with (
        patch("sar_monitor.daemon.daemon.Monitor", make_monitor),
        patch("sar_monitor.daemon.history.track", track_sparse_history),
        patch.object(info, "trade", write_trade_in_loop_time),
        patch.object(Tape, "times_due", times_due_at_the_usual_rate),
    ):
        yield
