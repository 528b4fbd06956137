import csv
import json
from pathlib import Path

import pytest
from pyarrow import parquet

from tests.research.cli import sar_monitor
from tests.research.pasts import START, write_history
from tests.support.markets import calm, token, without

NAMES = ["=cmd|x!A1", "+1", "@x", "1e5", "TRUE", "MAR1", 'a,"b"', "0G"]


@pytest.fixture(autouse=True)
def samples(tmp_path):
    return write_history(tmp_path / "data", [*calm(2), *map(token, NAMES), without(token("STALE"))], [1, 2, 3], 60)


def test_the_three_formats_hold_the_same_headlines_for_a_range(samples):
    span = ("--start", START + 60, "--end", "2024-10-04T00:02:00Z")
    sar_monitor("export", *span, "-o", "out.parquet")
    tables = (
        csv.DictReader(sar_monitor("export", *span).stdout.splitlines()),
        map(json.loads, sar_monitor("export", *span, "--format", "jsonl").stdout.splitlines()),
        parquet.read_table("out.parquet").to_pylist(),
    )
    for table in tables:
        rows = [row for row in table if row["side"] == "ask"]
        assert [float(row["adjusted_sar"]) for row in rows] == [
            each.figures["ask.adjusted.sar"] for each in samples[1:]
        ]
        assert [str(row["time"])[11:19] for row in rows] == ["00:01:00", "00:02:00"]
        assert not rows[0]["insurance_fund_usd"]


def test_token_names_stay_text_in_a_spreadsheet_and_unknown_figures_stay_empty():
    rows = list(csv.DictReader(sar_monitor("export", "--tokens").stdout.splitlines()))[2:11]
    assert [row["token"] for row in rows] == [*(f"'{name}" for name in NAMES[:6]), *NAMES[6:], "STALE"]
    assert (rows[-1]["slippage"], float(rows[0]["slippage"])) == ("", pytest.approx(0.01, rel=0.01))


def test_nothing_to_export_is_said():
    assert "no history matches" in sar_monitor("export", "--token", "NOPE", code=1).stderr
    assert "no history in elsewhere" in sar_monitor("export", code=1, storage={"path": "elsewhere"}).stderr


@pytest.mark.parametrize("arguments", [["x.xlsx"], ["x.XLS"], ["x.csv.gz"], ["x.json"], ["x.xlsx", "--format", "csv"]])
def test_no_file_is_written_under_a_name_that_promises_another_format(arguments):
    assert "end the name with .csv" in sar_monitor("export", "-o", *arguments, code=2).stderr
    assert not Path(arguments[0]).exists()
