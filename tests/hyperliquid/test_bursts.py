"""Unlabelled frames into books of one instant. The frames are rounded by the plain reference."""

import json
import random
from itertools import permutations

import pytest

from sar_monitor import risk
from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Ingest
from sar_monitor.hyperliquid.ingest import BOOKS
from sar_monitor.market.books import stitch_books
from tests.hyperliquid.frames import LISTING, NOW, context, contexts, listing
from tests.support import reference

FIGURES = (None, 4, 3, 2)


def orders(mid=25.0, size=1.0, step=0.003, count=2_000):
    return {
        side: [(round(mid + sign * step * n, 6), size) for n in range(1, count)]
        for side, sign in (("bid", -1), ("ask", 1))
    }


def frame(book, figures, time, **fields):
    levels = [
        [{"px": str(px), "sz": str(sz), "n": n} for px, sz, n in reference.layer(book[side], side, figures)]
        for side in book
    ]
    data = {"coin": "A", "time": round(1000 * time), "levels": levels} | ({"spread": "0.006"} if figures else {})
    return json.dumps({"channel": "l2Book", "data": data | fields}).encode()


class Feed:
    def __init__(self, mark=25.0, **asset):
        self.ingest, self.now = Ingest(ExchangeSettings()), NOW
        self.ingest.reply(LISTING, json.dumps([{"universe": [{"name": "A", **asset}]}, [context(mark)]]).encode(), NOW)
        self.token = self.ingest.tokens["A"]

    def send(self, *frames):
        for each in frames:
            self.ingest.take(BOOKS, each, self.now)

    def push(self, book, layers=FIGURES, lag=0.0, **replaced):
        """The next burst. `replaced` gives a layer another book, as in `at_3=...`."""
        self.now += 5.4
        self.send(*(frame(replaced.get(f"at_{each}", book), each, self.now - lag) for each in layers))

    @property
    def books(self):
        return stitch_books([self.token], self.now - 30)

    def walk(self, coins=300):
        books = self.books
        return risk.slippage(books.ladders["bid"], books.mid, coins, mid_error=books.mid_error)

    def holds(self, book, coins=300):
        """Whether the true cost of selling is within the bounds."""
        truth = reference.algorithm_1(book["bid"], coins, (book["bid"][0][0] + book["ask"][0][0]) / 2, 0.25)
        walked = self.walk(coins)
        return walked.lower[0] - 1e-12 <= truth <= walked.upper[0] + 1e-12

    def times(self):
        return {str(layer): round(book.time / 1000 - NOW, 1) for layer, book in self.token.books.items()}

    def drops(self):
        return dict(+self.ingest.health.drops)


CALM = orders()


@pytest.fixture
def feed():
    feed = Feed()
    feed.push(CALM)
    feed.push(CALM)
    return feed


def test_layers_are_told_apart_in_whatever_order_they_come(feed):
    expected = {layer: book.bids for layer, book in feed.token.books.items()}
    assert len(set(expected.values())) == 4
    for order in permutations(FIGURES):
        feed.push(CALM, order)
        assert {layer: book.bids for layer, book in feed.token.books.items()} == expected
    assert (feed.holds(CALM), feed.drops()) == (True, {})


@pytest.mark.parametrize("spread", [None, "0.1"])
def test_nothing_depends_on_the_spread_field_alone(feed, spread):
    expected = feed.walk()
    feed.now += 5
    feed.send(*(frame(CALM, figures, feed.now, spread=spread) for figures in FIGURES))
    assert (set(feed.times().values()), feed.walk()) == ({15.8}, expected)


def test_a_raw_frame_on_round_prices_is_exact_only_while_the_spread_field_vouches_for_it():
    book, feed = orders(step=0.1, count=10), Feed()
    feed.push(book)
    assert feed.walk(5).lower == feed.walk(5).upper
    feed.now += 5
    feed.send(*(frame(book, figures, feed.now, spread=None) for figures in FIGURES))
    assert feed.walk(5).lower < feed.walk(5).upper
    assert (feed.holds(book, 5), feed.books.missing[0], feed.books.fine[0]) == (True, False, True)


def test_where_the_tick_is_as_wide_as_a_bucket_the_prices_are_exact_and_repeats_are_no_fault():
    book, feed = orders(0.000512, step=1e-6, count=200), Feed(0.000512, szDecimals=0)
    feed.token.planned = feed.token.planned[1:]
    feed.push(book, (4, 3, 2))
    assert feed.walk(15).lower == feed.walk(15).upper
    assert (feed.holds(book, 15), feed.books.missing[0], feed.books.mid_error[0], feed.drops()) == (True, False, 0, {})


def test_random_books_on_any_grid_keep_the_truth_within_the_bounds():
    rng = random.Random(0)
    for _ in range(150):
        mid, step = rng.choice([9.99, 10.0, 25.0, 99.9]), rng.choice([0.001, 0.01, 0.1])
        places = [sorted(rng.sample(range(1, 80), rng.randint(1, 60))) for _ in range(2)]
        book = {
            side: [(float(f"{mid + sign * step * n:.5g}"), rng.randint(1, 50)) for n in each]
            for (side, sign), each in zip((("bid", -1), ("ask", 1)), places, strict=True)
        }
        book["ask"] = [order for order in book["ask"] if order[0] > book["bid"][0][0]] or [(mid + 1, 1)]
        feed = Feed(mid)
        for _ in range(2):
            feed.push(book, rng.sample(FIGURES, 4))
        assert feed.holds(book, rng.randint(1, 900))
        assert not feed.books.missing[0]


def test_half_of_a_new_burst_is_never_priced_with_half_of_an_old_one(feed):
    moved = orders(24.5)
    feed.now += 5.4
    for figures in FIGURES:
        assert (set(feed.times().values()), feed.holds(CALM)) == ({10.8}, True)
        feed.send(frame(moved, figures, feed.now))
    assert (set(feed.times().values()), feed.holds(moved)) == ({16.2}, True)


def test_with_a_layer_lost_the_rest_are_used_at_once_and_without_its_last_frame(feed):
    for _ in range(3):
        feed.push(CALM, (None, 3, 2))
    assert (feed.times(), feed.books.missing[0]) == ({"raw": 27.0, "3": 27.0, "2": 27.0}, True)
    feed.push(CALM, (4, 3, 2))
    assert feed.times() == {"4": 32.4, "3": 32.4, "2": 32.4}


def test_snapshots_with_times_of_their_own_price_a_token_with_wider_bounds_until_the_first_burst():
    feed = Feed()
    for figures in reversed(FIGURES):
        feed.now += 0.1
        feed.send(frame(CALM, figures, feed.now))
    assert feed.times() == {"2": 0.1, "3": 0.2, "4": 0.3, "raw": 0.4}
    assert feed.books.drift[0] > 0.02 * (0.3 / 5.4) ** 0.5
    feed.push(CALM)
    assert feed.books.drift[0] == 0


def test_snapshots_that_happen_to_share_a_time_keep_none_of_the_others_waiting():
    feed = Feed()
    feed.send(*(frame(CALM, figures, NOW + time) for figures, time in zip(FIGURES, (0.1, 0.1, 0.1, 0.2), strict=True)))
    assert feed.times() == {"raw": 0.1, "4": 0.1, "3": 0.1, "2": 0.2}


def test_snapshots_after_a_quick_reconnect_do_not_displace_a_whole_burst(feed):
    for figures in FIGURES:
        feed.now += 0.3
        feed.send(frame(CALM, figures, feed.now))
    assert set(feed.times().values()) == {10.8}


def far_level(book, factor):
    return book | {"bid": [(px, sz * (factor if px < 21 else 1)) for px, sz in book["bid"]]}


IMPLAUSIBLE = {
    "another price": orders(250.0, step=0.03),
    "a price 3% off": orders(24.25),
    "a thousand times the size": orders(size=1_000),
    "a thousandth of the size": orders(size=0.001),
    "five levels": orders(count=6),
    "an empty side": CALM | {"bid": []},
    "no orders": {"bid": [], "ask": []},
}


@pytest.mark.parametrize("figures", FIGURES)
@pytest.mark.parametrize("odd", IMPLAUSIBLE)
def test_one_implausible_frame_is_never_priced_whether_in_a_burst_or_alone(feed, odd, figures):
    expected = feed.walk(1_500)
    feed.push(CALM, **{f"at_{figures}": IMPLAUSIBLE[odd]})
    assert (feed.walk(1_500), feed.drops()) == (expected, {"implausible": 1})
    feed.push(CALM)
    feed.send(frame(IMPLAUSIBLE[odd], figures, feed.now + 1))
    assert feed.walk(1_500) == expected
    feed.push(CALM)
    assert (feed.walk(1_500), set(feed.times().values())) == (expected, {27.0})


def test_a_layer_that_keeps_contradicting_the_others_is_outvoted(feed):
    for _ in range(3):
        feed.push(CALM, at_None=IMPLAUSIBLE["an empty side"])
    assert (feed.times(), feed.holds(CALM)) == ({"4": 27.0, "3": 27.0, "2": 27.0}, True)


@pytest.mark.parametrize(
    "book", [orders(12.5), orders(size=100), far_level(CALM, 1_000)], ids=["halved", "deep", "wall"]
)
def test_a_leap_that_the_next_burst_confirms_is_believed(feed, book):
    feed.push(book)
    assert set(feed.times().values()) == {10.8}
    feed.push(book)
    assert (set(feed.times().values()), feed.holds(book)) == ({21.6}, True)


@pytest.mark.parametrize("book", [orders(size=0.02), orders(22.5), CALM | {"bid": []}], ids=["thin", "fall", "no bids"])
def test_a_crisis_that_every_layer_shows_is_believed_at_once(feed, book):
    feed.push(book)
    assert (set(feed.times().values()), feed.drops()) == ({16.2}, {})


def test_an_emptied_book_waits_for_the_token_list(feed):
    feed.push({"bid": [], "ask": []})
    assert (feed.holds(CALM), feed.ingest.listings["main"].doubted) == (True, True)
    feed.ingest.reply(LISTING, listing(A=25), feed.now)
    assert (feed.books.ladders["bid"].size.sum(), feed.books.fine[0], feed.books.coarsest[0]) == (0, True, True)


@pytest.mark.parametrize(("wrong", "reason"), [(86_400, "implausible"), (-86_400, "older")])
def test_a_wrong_time_is_dropped_and_shuts_out_nothing(feed, wrong, reason):
    feed.push(orders(size=2), lag=-wrong)
    assert (feed.holds(CALM), feed.drops()) == (True, {reason: 4})
    feed.push(CALM)
    assert (set(feed.times().values()), feed.ingest.books.lag.seconds) == ({21.6}, pytest.approx(0, abs=0.01))


@pytest.mark.parametrize("good_first", [0, 2])
def test_times_from_the_future_blind_nobody_for_long(good_first):
    feed = Feed()
    for lag in [0] * good_first + [-86_400] * (1 + good_first) + [0] * 7:
        feed.push(CALM, lag=lag)
    assert feed.token.books["2"].received == pytest.approx(feed.now, abs=0.01)


@pytest.mark.parametrize("clock_error", [0, 3_600, -3_600])
def test_a_book_is_as_old_as_its_lag_has_grown_whatever_our_clock_says(clock_error):
    feed = Feed()
    for lag in (0, 0, 0, 4, 8, 12, 16, 20, 24, 28):
        feed.push(CALM, lag=clock_error + lag)
        assert feed.token.books["2"].received == pytest.approx(feed.now - lag, abs=0.1)
    feed.push(CALM, lag=clock_error + 32)
    assert (feed.drops(), feed.books.missing[0]) == ({"late": 4}, True)


def test_clocks_that_drift_apart_are_no_lag():
    feed = Feed()
    for day in range(30):
        feed.now += 86_400
        feed.push(CALM, lag=10 * day)
    assert feed.token.books["2"].received == pytest.approx(feed.now, abs=0.01)


def test_open_interest_is_as_late_as_the_books(feed):
    for lag in range(4, 24, 4):
        feed.push(CALM, lag=lag)
    feed.ingest.take("contexts", contexts(context(25)), feed.now)
    assert feed.token.context.received == pytest.approx(feed.now - 20, abs=0.1)


def test_a_frame_that_comes_after_its_burst_is_whole_is_judged_with_the_rest(feed):
    before = dict(feed.token.books)
    feed.send(frame(CALM, 3, feed.now))
    assert (feed.token.books, feed.drops()) == (before, {})
    feed.send(frame(orders(size=3.0), 3, feed.now))
    assert (feed.token.books, feed.drops()) == (before, {"implausible": 1})


def faulty_pushes(rng, coins):
    """Frames and their times, with layers lost, repeated, late and odd, and each push in an order of its own."""
    small = orders(step=0.03, count=100)
    books = [small, orders(step=0.03, count=100, size=30), orders(12.5, step=0.03, count=100), small | {"bid": []}]
    for push in range(1, 25):
        now, frames = NOW + 5.4 * push, []
        for coin in coins:
            book = rng.choices(books, [9, 1, 1, 1])[0]
            for figures in FIGURES:
                own = book if rng.random() < 0.95 else rng.choice(books)
                late = rng.choices([0, 0.3, 9], [30, 1, 1])[0]
                frames += [frame(own, figures, now - late, coin=coin)] * rng.choices([1, 0, 2], [20, 1, 1])[0]
        yield now, rng.sample(frames, len(frames))


def test_the_outcome_is_the_same_however_many_frames_are_checked_together():
    singly, together = Ingest(ExchangeSettings()), Ingest(ExchangeSettings())
    for ingest in (singly, together):
        ingest.reply(LISTING, listing(A=25, B=25, C=25), NOW)
    for now, frames in faulty_pushes(random.Random(0), "ABC"):
        for each in frames:
            singly.take(BOOKS, each, now)
            together.receive(BOOKS, each, now)
        together.settle()
        assert repr(together.tokens) == repr(singly.tokens)  # an unknown figure, being NaN, equals nothing
        assert together.health.drops == singly.health.drops
        assert together.health.outage(now) == singly.health.outage(now)
    assert {"implausible", "older"} <= set(+together.health.drops)
    assert all(token.books for token in together.tokens.values())


def test_books_are_stitched_again_only_when_something_that_stitching_reads_has_changed(feed):
    first = feed.books
    assert feed.books is first
    feed.push(orders(size=1.5))
    assert feed.books.ladders["bid"].size.sum() == pytest.approx(1.5 * first.ladders["bid"].size.sum())
    feed.now += 31
    assert (feed.books.missing[0], feed.books.ladders["bid"].size.sum()) == (True, 0)
    feed.token.planned = ()
    assert not feed.books.missing[0]
