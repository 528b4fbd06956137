import math
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sar_monitor.facts import ExitCost, PortfolioSample
from sar_monitor.storage import FILE_NAME, Database


def sample(time, cost=10.0, name="vault"):
    return PortfolioSample(name, time, ExitCost(cost, 20.0, 30.0), 1_000.0, 400.0)


@pytest.fixture
def database(tmp_path):
    with closing(Database.open(tmp_path)) as opened:
        yield opened


def test_a_portfolios_rows_come_back_apart_from_the_markets(database):
    database.write(portfolios=[sample(60), sample(60, name="other"), sample(120), sample(180)])
    assert database.portfolio_history("vault", 0, 120) == [sample(60), sample(120)]
    assert list(database.samples()) == list(database.extremes()) == []


def test_a_stretch_is_unknown_only_if_all_of_it_is(database):
    database.write(portfolios=[sample(0, math.nan), sample(60), sample(120), sample(300, math.nan)])
    known, unknown = database.portfolio_history("vault", step=300)
    assert known == sample(60)
    assert math.isnan(unknown.cost.now)


def test_old_rows_are_forgotten_and_misdated_ones_moved(database):
    database.write(portfolios=[sample(60), sample(120)])
    before = database.last_rows()
    database.write(portfolios=[sample(180)])
    database.redate(before, 0, 200, by=1_000)
    database.forget(100, at_most=10)
    assert [each.time for each in database.portfolio_history("vault")] == [120, 1_180]


@pytest.mark.parametrize(("version", "costs"), [(1, []), (2, []), (3, [ExitCost(10, 20, 30)])])
def test_each_format_is_read_without_being_migrated(tmp_path, version, costs):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.executescript((Path(__file__).with_name("formats") / f"database-{version}.sql").read_text())
    with closing(Database.open(tmp_path, read_only=True)) as database:
        assert [each.cost for each in database.portfolio_history("vault")] == costs
