# ruff: noqa: E501
from functools import partial
from pathlib import Path

import pytest

from sar_monitor.research import ResearchError
from sar_monitor.research.spreadsheet import Hints
from sar_monitor.research.validation.deficits import read_deficits
from sar_monitor.research.validation.liquidations import read_liquidations

CLEAN = "time,deficit\n2025-10-10T20:00:00Z,1234\n2025-10-13T06:30:00Z,304500000.5\n"


def read(content, reader=read_deficits, **hints):
    Path("x.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return reader(Path("x.csv"), Hints(**hints))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "Bad debt, October\n\n DATE , Deficit (USD) ,Note\n\n2025-10-10 20:00,1234,\n,,\n2025-10-13 08:30+02:00,304500000.5,x\nTotal,9,\n",
        "sep=;\nTime;Deficit\n10.10.2025 20:00;1.234\n13.10.2025 06:30;304.500.000,50\n",
        'timestamp,bad_debt_usd\n1760126400,"$1,234"\n1760337000000,"$304,500,000.50"\n',
        "time;deficit\n10/10/2025 8:00 PM;$1,234\n10/13/2025 6:30 AM;304 500 000.5\n",
        'time,deficit\n"Oct 10, 2025 20:00 UTC",1.234k\n45943.27083333,3.045000005E+08\n',
        "wave,t_start_ms,t_end_ms,t_eval_end_ms,deficit_usd\n1,1760126400000,1760126409000,1760126409000,1234\n2,1760337000000,1760337009000,1760337009000,304500000.5\n",
        "coin,t_end,t_start,deficit_usd\nA,2025-10-10 21:00:00+00:00,2025-10-10 20:00:00.000000+00:00,1234\nB,,2025-10-13 06:30:00+00:00,304500000.5\n",
        "wave,t_start,deficit\n-,,$\n1,45940.8333333333,1234\n2,45943.2708333333,304500000.5\n",
        "t_start_ms;t_end_ms;deficit\n1.760.126.400.000;1760126409000;1.234\n1760337000000 ms;1760337009000;304.500.000,5\n",
        f"```csv\n{CLEAN}```\n",
        "Deficits,,\nwhen,size,deficit\n1760126400000000,45000,1234\n1760337000000000000,46000,304500000.5\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_files_result(content):
    assert read(content).to_dict() == {1_760_126_400: 1_234, 1_760_337_000: 304_500_000.5}


@pytest.mark.parametrize(
    "content",
    [
        "time,amount,Loss (USD millions)\n2025-10-11 04:00 UTC+8,1,0.001234\nMon Oct 13 2025 01:30:00 GMT-0500,2,304.5000005\n",
        "time,deficit\nUTC,millions\n2025-10-10 20:00,0.001234\n2025-10-13 06:30,304.5000005\n",
        "Time (UTC),Deficit ($000)\n2025-10-10 20:00,1.234\n2025-10-13 06:30,304500.0005\n",
    ],
)
def test_a_scale_in_the_heading_gives_the_same_but_for_rounding(content):
    assert read(content).to_dict() == pytest.approx({1_760_126_400: 1_234, 1_760_337_000: 304_500_000.5}, rel=1e-12)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,deficit\n01/02/2025,5", "x.csv:2: time '01/02/2025' could be day first or month first; pass --dates"),
        ("time;deficit\n2025-01-02;1,234", "x.csv:2: deficit '1,234' could have a decimal point or a decimal comma"),
        ("time,value\n2025-01-02,5", "no column for deficit"),
        ("", "no column for time"),
        ("Time (EST),deficit\n2025-01-02,5", "the unit of 'Time (EST)' is not known"),
        ("time utc+8,deficit\n2025-01-02,5", "the unit of 'time utc+8' is not known"),
        ("time,Deficit (BTC)\n2025-01-02,5", "the unit of 'Deficit (BTC)' is not known"),
        ("time,Deficit (USD),deficit\n2025-01-02,5,6", "two columns could be deficit"),
        ("time,deficit\n", "no rows"),
        ("time,deficit\n2025-01-02,1,234", "x.csv:2: more values than headings"),
        ("time,deficit\n2025-01-02,n/a", "every row has a blank or n/a"),
        ("time,deficit\n2025-01-02,lots", "'lots' is not a number"),
        ("date,time,deficit\n2025-01-02,10:00,5", "in separate columns"),
        ("seen,paid,deficit\n2025-01-02,2025-01-03,5", "'seen', 'paid' all hold times; name one with --time-column"),
        ("block,size,deficit\n758000000,45000,5", "no column for time"),
        ("time,deficit\n2025-01-02,(5)", "a deficit is negative"),
        ("time,deficit\n1.76E+09,5", "is not a date"),
        ("time,deficit\n2025-01-02 10:00 CET,5", "not a date in UTC or with an offset"),
    ],
)
def test_what_is_ambiguous_or_missing_is_named(content, message):
    with pytest.raises(ResearchError) as refusal:
        read(content)
    assert message in str(refusal.value)


def test_the_user_can_settle_what_the_file_leaves_open():
    assert read("time;deficit\n01/02/2025;1,234", dates="dmy", decimal=",").to_dict() == {1_738_368_000: 1.234}


@pytest.mark.parametrize(
    ("heading", "value"),
    [("slippage", "0.012"), ("slippage", "1.2%"), ("Slippage (%)", "1.2"), ("slippage_bps", "120")],
)
def test_slippage_may_carry_its_unit_on_the_value_or_the_heading(heading, value):
    rows = read(f"time,Coin,{heading},side\n2025-01-02,BTC,{value},LONG", read_liquidations)
    assert (rows["slippage"][0], rows["side"][0]) == (pytest.approx(0.012), "bid")


def test_a_flag_names_the_time_column():
    content = "time,Paid,deficit\n2025-01-01,2025-01-02,5"
    assert read(content, time_columns=["other", "paid"]).to_dict() == {1_735_776_000: 5}
    with pytest.raises(ResearchError, match="no column is headed payed; the headings are 'time', 'Paid'"):
        read(content, time_columns=["payed"])


@pytest.mark.parametrize("blank", ["", "n/a", "#N/A", "NaN", "null", "-"])
def test_a_blank_cell_skips_its_row_with_a_count(blank):
    notes = []
    found = read(f"{CLEAN}{blank},5\n2025-10-14,{blank}\n", partial(read_deficits, note=notes.append))
    assert found.dropna().to_dict() == read(CLEAN).to_dict()
    assert notes == ["x.csv: skipped 2 of 4 rows for a blank or n/a cell, the first on line 4."]


def test_a_liquidation_needs_its_token_and_price_but_not_its_mid_or_side():
    rows = "".join(f"2025-01-02,{rest}\n" for rest in ("NIL,9,,n/a", ",9,10,long", "BTC,n/a,10,long", "ETH,9,10,buy"))
    found = read(f"time,token,price,mid,side\n{rows}", read_liquidations)
    assert found[["token", "mid", "side"]].to_numpy().tolist() == [["NIL", 0, ""], ["ETH", 10, "ask"]]


def test_a_minus_may_follow_its_number():
    assert read("time,token,slippage\n2025-01-02,BTC,0.0015-", read_liquidations)["slippage"][0] == -0.0015
