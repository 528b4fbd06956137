from copy import copy

from sar_monitor.regime.window import LEAST_ROOM, TokenWindow


def test_each_copy_of_a_window_stays_as_it_was_while_rows_come_and_go():
    window, copies = TokenWindow(span=20), []
    for now in range(10 * LEAST_ROOM):
        window.follow(("A", "B"), now)
        window.add(now, [now, -now])
        copies.append(copy(window))
    for now, each in enumerate(copies):
        times = list(range(max(0, now - 20), now + 1))
        assert each.times.tolist() == times
        assert each.rows.tolist() == [[time, -time] for time in times]


def test_a_token_that_returns_has_its_past_back_and_a_blank_for_its_absence():
    window = TokenWindow(span=20, blank=0)
    for now, row in enumerate([{"A": 1, "B": 2}, {"B": 3}, {"B": 4, "A": 5}]):
        window.follow(tuple(row), now)
        window.add(now, list(row.values()))
    assert window.rows.tolist() == [[2, 1], [3, 0], [4, 5]]
