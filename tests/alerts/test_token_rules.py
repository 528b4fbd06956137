import numpy as np
import pytest

from tests.alerts.samples import DAY, HOUR, MONDAY, TOKENS, Days

SURGE, DROP, LIMIT = "OpenInterestSurge", "TokenLiquidityDrop", "TokenSlippageHigh"


def settled(interval=60, first=None, **settings):
    days = Days(interval, **settings)
    days.live(2 * HOUR, **first or {})
    return days


def last(days, rule):
    return next(n for n in reversed(days.sent) if n.rule == rule).alerts[0]


JELLY = {"coins": 0.05, "bids": 0.2, "asks": 0.1}  # $1M of open interest, on $100k of asks


def test_a_squeeze_pages_by_name_within_two_minutes_with_its_side():
    days = settled(30, JELLY)
    assert days.live(120, **JELLY | {"coins": 0.45}) == [(SURGE, "critical")]
    notes = last(days, SURGE).annotations
    assert notes["summary"].startswith("T0: Open interest has grown from $1.00M to $9.00M within 4h.")
    assert (notes["value"], notes["side"], notes["usual"]) == ("80.0 times", "ask", "open interest of $1.00M")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (JELLY, {"mid": 9}),  # only the price has risen
        (JELLY | {"asks": 0.01}, {"coins": 0.14}),  # under $2M
        ({"coins": 50}, {"coins": 70}),  # under a half
        ({}, {"coins": 1.9}),  # under twenty times the depth
    ],
)
def test_growth_must_pass_every_bar(before, after):
    days = settled(300, before)
    days.live(HOUR, **before | after)
    assert days.told(SURGE) == []


def test_a_wall_is_no_usual_depth_even_on_both_sides():
    days = settled(300, JELLY)
    days.live(HOUR, coins=0.05, bids=20, asks=20)
    assert (SURGE, "critical") in days.live(600, coins=0.45, bids=20, asks=20)


def test_a_token_is_exempt_on_its_first_day_of_trading():
    days = settled(600)
    days.tokens = ("NEW", *TOKENS)
    days.live(HOUR, **JELLY)
    days.live(DAY, **JELLY | {"coins": 0.45})
    assert days.told(SURGE) == []
    assert (SURGE, "critical") in days.live(HOUR, **JELLY | {"coins": 2})


@pytest.mark.parametrize(("age", "is_exempt"), [(0, True), (2 * DAY, False)])
def test_the_tokens_of_a_dex_are_exempt_on_the_day_of_its_launch(age, is_exempt):
    def launched(sample):
        sample.figures["age"] = age + sample.time - MONDAY

    days = Days(600)
    days.live(HOUR, edit=launched, **JELLY)
    days.restart()
    days.live(HOUR, **JELLY | {"coins": 0.45})
    assert (days.told(SURGE) == []) is is_exempt


def test_a_second_squeeze_does_not_wait_for_the_first_ones_group():
    days = settled(30)
    assert days.live(120, coins=3) == days.live(120, coins=3, tokens=2) == [(SURGE, "critical")]


def test_lost_history_does_not_resolve_a_surge():
    days = settled(300, JELLY)
    days.live(600, **JELLY | {"coins": 0.45})
    days.restart(history=False)
    days.live(3 * HOUR, **JELLY | {"coins": 0.45})
    assert days.told(SURGE) == [("critical", "firing")]


@pytest.mark.parametrize("side", ["bid", "ask"])
def test_one_tokens_book_emptying_is_a_warning_on_either_side(side):
    days = settled()
    assert days.live(600, **{f"{side}s": 0.08}) == [(DROP, "warning")]
    notes = last(days, DROP).annotations
    assert (last(days, DROP).token, notes["side"], notes["usual"]) == ("T0", side, "$1.00M")


@pytest.mark.parametrize(("restarts", "adapts"), [(False, True), (True, True), (False, False)])
def test_a_book_that_stays_empty_does_not_resolve_within_a_day_by_becoming_the_usual(restarts, adapts):
    days = settled(600, alerts={"adapt": adapts})
    days.live(HOUR, bids=0.08)
    if restarts:
        days.restart()
    days.live(22 * HOUR, bids=0.08)
    assert {status for _, status in days.told(DROP)} == {"firing"}
    assert last(days, DROP).annotations["usual"] == "$1.00M"
    days.live(HOUR / 2)
    assert days.told(DROP)[-1] == ("warning", "resolved")


@pytest.mark.slow
def test_a_small_token_is_not_watched_and_a_fall_of_the_whole_market_is_one_page():
    days = settled(first={"coins": 0.2})
    days.live(HOUR, coins=0.2, bids=0.05)
    assert days.told(DROP) == []
    assert days.live(HOUR, 0.05, coins=0.2) + days.live(HOUR, coins=0.2) == [("CapacityCritical", "critical")]
    assert last(days, DROP).annotations["covered_by"] == "CapacityCritical"


@pytest.mark.parametrize(
    ("usual", "left", "severity"),
    [
        ({}, 0.2, "info"),  # $800k is missing
        ({"bids": 3}, 0.2, "warning"),
        ({"bids": 3}, 0.3, None),
        ({"coins": 5}, 0.2, "info"),
        ({"coins": 5}, 0.08, "critical"),  # $100M of open interest
    ],
)
def test_a_drop_is_loud_for_real_dollars_or_a_nearly_empty_book(usual, left, severity):
    days = settled(300, usual)
    days.live(HOUR, **usual | {"bids": left * usual.get("bids", 1)})
    assert days.severity(DROP, "T0") == severity


def test_a_large_tokens_warning_turns_critical_and_stays_so_until_it_clears():
    days = settled(300, {"coins": 5, "bids": 3})
    pages = [days.live(HOUR, coins=5, bids=3 * left) for left in (0.2, 0.08, 0.2, 1)]
    assert pages == [[(DROP, "warning")], [(DROP, "critical")], [], []]
    assert days.told(DROP)[-1] == ("critical", "resolved")
    assert days.live(HOUR, coins=5, bids=3 * 0.07) == []
    assert days.live(HOUR, coins=5, bids=3 * 0.03) == [(DROP, "critical")]


def test_growth_under_seven_million_stands():
    days = settled(300, JELLY)
    assert days.live(HOUR, **JELLY | {"coins": 0.2}) == []
    assert days.severity(SURGE, "T0") == "info"
    assert days.live(HOUR, **JELLY | {"coins": 0.45}) == [(SURGE, "critical")]


@pytest.mark.parametrize(("before", "severity"), [(1, "critical"), (3, "info")])
def test_growth_on_top_of_a_long_rally_is_held_against_a_larger_book(before, severity):
    days = Days(3_600)
    days.live(3 * DAY)
    for step in range(1, 9):
        days.live(3 * HOUR, coins=before ** (step / 8))
    days.live(5 * HOUR, coins=before)
    days.live(2 * HOUR, coins=before + 1.6)  # by 32 times the usual depth
    assert days.severity(SURGE, "T0") == severity


@pytest.mark.parametrize(("then", "days_on", "severity"), [(0.45, 6, "info"), (0.2, 1, None), (0.45, 8, None)])
@pytest.mark.slow
def test_a_surge_stands_after_its_window_while_most_of_it_is_open(then, days_on, severity):
    days = settled(1_800, JELLY)
    days.live(6 * HOUR, **JELLY | {"coins": 0.45})
    days.restart()
    assert [alert.ending for each in days.sent if each.rule == SURGE for alert in each.alerts if alert.ends_at] == [
        "quieter"
    ]
    assert days.live(days_on * DAY, **JELLY | {"coins": then}) == []
    assert days.severity(SURGE, "T0") == severity


@pytest.mark.parametrize(("hours", "pages"), [(3.9, True), (6, True), (23, True), (30, False)])
def test_growth_counts_across_a_gap_of_up_to_a_day(hours, pages):
    days = settled(60, JELLY)
    days.restart(down_for=hours * HOUR)
    days.live(HOUR, **JELLY | {"coins": 0.45})
    assert (days.severity(SURGE, "T0") == "critical") is pages


def test_a_split_is_no_growth():
    days = settled(300, {"asks": 0.1})
    assert days.live(5 * HOUR, asks=0.1, coins=10.5, mid=0.1) == []
    assert days.told(SURGE) == []


def test_the_past_keeps_its_own_prices():
    days = settled(300, JELLY)
    days.live(HOUR, **JELLY | {"coins": 0.45})
    days.live(HOUR, **JELLY | {"coins": 0.45, "mid": 4})
    [alert] = next(each.alerts for each in days.engine.standing(days.now) if each.rule == SURGE)
    assert "from $1.00M to $36.0M" in alert.annotations["summary"]


def test_a_tokens_own_limit_watches_both_sides_and_never_adapts():
    days = settled(
        600, {"asks": 0.5}, risk={"tokens": {"T0": {"max_slippage": "1.5%"}, "GONE": {"max_slippage": "1%"}}}
    )
    days.live(DAY, asks=0.5)
    assert days.told(LIMIT) == [("warning", "firing")]
    assert [last(days, LIMIT).annotations[key] for key in ("value", "threshold", "side")] == ["2.00%", "1.50%", "ask"]


def test_a_token_can_be_excluded_from_a_rule():
    days = settled(first=JELLY | {"tokens": 2}, alerts={"rules": {SURGE: {"exclude": ["T0"]}}})
    days.live(300, **JELLY | {"coins": 0.45, "tokens": 2})
    assert [alert.token for n in days.sent if n.rule == SURGE for alert in n.alerts] == ["T1"]


def test_a_market_wide_page_leads_with_the_large_token_that_changed():
    days = settled(first={"coins": 2, "bids": 0.5}, alerts={"adapt": False, "repeat": "10m"})
    days.live(900, coins=2, bids=0.1)
    notes = last(days, "SlippageAtRiskCritical").annotations
    assert notes["summary"].startswith(
        "T0 has changed most: liquidating $4.00M would cost $400.0k (10.00%, usually 2.00%)"
    )


EXCEEDS = "LiquidationExceedsBook"


def test_a_new_deficit_pages_with_its_side_and_coverage():
    days = settled(300, {"deficit": 0})
    days.live(HOUR, deficit=0)
    assert days.live(600, deficit=5e6) == [(EXCEEDS, "critical")]
    notes = last(days, EXCEEDS).annotations
    assert notes["summary"].startswith("T0: A fall of 5% would liquidate $25.0M of longs, and leave $5.00M of bad debt")
    assert "Tracked positions cover 60% of open interest" in str(notes)


@pytest.mark.slow
def test_a_deficit_that_tracking_has_only_just_found_stands_and_pages_when_it_doubles():
    days = Days(300)
    days.live(600, deficit=0)
    assert (EXCEEDS, "critical") not in days.live(DAY, deficit=2e6)
    assert days.severity(EXCEEDS, "T0") == "info"
    assert days.live(600, deficit=9e6) == [(EXCEEDS, "critical")]


@pytest.mark.parametrize(
    ("hours_later", "deficit", "severity"), [(1, 3e6, "info"), (1, 4e6, "critical"), (170, 2e6, "critical")]
)
def test_bad_debt_that_returns_within_a_week_of_its_page_must_double_to_page_again(hours_later, deficit, severity):
    days = Days(1_800)
    days.live(DAY, deficit=0)
    assert days.live(HOUR, deficit=2e6) == [(EXCEEDS, "critical")]
    days.live(hours_later * HOUR, deficit=0)
    days.restart()
    days.live(HOUR, deficit=deficit)
    assert days.severity(EXCEEDS, "T0") == severity


def test_an_old_position_that_is_found_in_the_second_hour_never_pages():
    days = Days(300)
    days.live(1.5 * HOUR, deficit=0)
    assert (EXCEEDS, "critical") not in days.live(9 * HOUR, deficit=2e6)


@pytest.mark.parametrize("restarts", [False, True])
def test_supposing_a_larger_move_does_not_make_an_old_position_news(restarts):
    days = Days(1_800)
    days.live(DAY, deficit=0)
    days.configure(alerts={"rules": {EXCEEDS: {"move": "10%"}}})
    if restarts:
        days.restart()
    days.live(9 * HOUR, deficit=5e6)
    assert days.told(EXCEEDS) == [("info", "firing")]


def test_a_deficit_beyond_the_end_of_a_cut_off_book_is_given_as_a_floor_on_its_own_side():
    def cut_off(sample):
        sample.columns["bid.forced_least"] = sample.columns["forced.least"]
        sample.columns["bid.forced_deficit"] = np.full(len(TOKENS), np.nan)

    days = Days(600)
    days.live(3 * HOUR, deficit=0)
    days.live(HOUR, deficit=5e6, edit=cut_off)
    notes = last(days, EXCEEDS).annotations
    assert (notes["side"], notes["value"]) == ("bid", "at least $5.00M")


def test_a_position_opened_just_after_a_first_start_pages():
    days = Days(60)
    days.live(300, deficit=0)
    days.live(120, deficit=1.1e6, coins=1.3)
    assert days.severity(EXCEEDS, "T0") == "critical"


def test_failing_polls_do_not_resolve_a_deficit():
    days = settled(300, {"deficit": 0})
    days.live(HOUR, deficit=0)
    days.live(600, deficit=5e6)
    days.live(2 * HOUR, deficit=0, polled=False)
    assert days.told(EXCEEDS) == [("critical", "firing")]
    days.live(HOUR, deficit=0)
    assert days.told(EXCEEDS)[-1] == ("critical", "resolved")


@pytest.mark.parametrize("starts_over", [False, True])
def test_a_deficit_from_before_sampling_started_over_resolves_only_when_everyone_could_have_been_polled(starts_over):
    def note_sampling(sample):
        sample.figures["positions_run_for"] = sample.time - since

    days, since = Days(300), MONDAY
    days.live(300, deficit=0, edit=note_sampling)
    days.live(900, deficit=5e6, coins=3, edit=note_sampling)
    since = days.now if starts_over else since
    days.live(1_800, deficit=0, edit=note_sampling)
    assert days.severity(EXCEEDS, "T0") == ("critical" if starts_over else None)
    days.live(HOUR, deficit=0, edit=note_sampling)
    assert days.told(EXCEEDS) == [("critical", "firing"), ("critical", "resolved")]


def test_an_empty_book_that_comes_and_goes_pages_once():
    days = settled(600)
    pages = [days.live(HOUR, bids=0) + days.live(HOUR) for _ in range(3)]
    assert [page for each in pages for page in each if page[0] == DROP] == [(DROP, "warning")]


def test_a_page_that_a_silence_kept_from_everyone_does_not_excuse_the_next():
    days = settled(600, alerts={"silences": [{"until": str(MONDAY + 6 * HOUR), "reason": "planned"}]})
    days.live(HOUR, coins=3)
    days.live(DAY)
    assert (SURGE, "critical") in days.live(HOUR, coins=3)


@pytest.mark.parametrize(("near_liquidation", "severity"), [(20e6, "info"), (30e6, "critical")])
def test_bad_debt_that_comes_only_from_a_thinner_book_stands(near_liquidation, severity):
    def with_longs(usd):
        return lambda sample: sample.columns["bid.forced_notional"].put(0, usd)

    days = Days(3_600)
    days.live(DAY, deficit=0, edit=with_longs(20e6))
    days.live(3 * HOUR, 0.3, deficit=3e6, edit=with_longs(near_liquidation))
    assert days.severity(EXCEEDS, "T0") == severity


@pytest.mark.parametrize(("near_liquidation", "severity"), [(8e6, "info"), (12e6, "critical")])
def test_in_a_crisis_new_positions_page_only_if_even_the_usual_book_is_smaller(near_liquidation, severity):
    days = Days(3_600)
    days.live(DAY, bids=10, deficit=0)
    days.live(3 * HOUR, 0.3, bids=10, deficit=near_liquidation / 5)
    assert days.severity(EXCEEDS, "T0") == severity
