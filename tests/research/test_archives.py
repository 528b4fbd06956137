"""The real BTC book, in the layouts of the two archives."""

import gzip
import json
import re
from datetime import UTC, datetime
from pathlib import Path

import lz4.frame
import pyarrow as pa
import pytest

from tests.research.cli import sar_monitor
from tests.support import needs

START = datetime(2026, 6, 22, 9, 58, tzinfo=UTC).timestamp()
TIMES = [START + 5 * step for step in range(48)]  # across the hours 9 and 10, which sort the wrong way as text
OPEN_INTEREST = 22_727.78266


def stamp(time):
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")


def frame(time, **more):
    book = json.loads(needs.capture("btc-book/l2book_btc_nsf5.json"))
    return {"channel": "l2Book", "data": book | {"time": int(1000 * time)} | more}


def write(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content)


def s3():
    for hour, times in ((9, TIMES[:24]), (10, TIMES[24:])):
        lines = "".join(json.dumps({"time": stamp(t) + "000", "ver_num": 1, "raw": frame(t)}) + "\n" for t in times)
        write(f"archive/market_data/20260622/{hour}/l2Book/BTC.lz4", lz4.frame.compress(lines.encode()))
    header = "time,coin,funding,open_interest,prev_day_px,day_ntl_vlm,premium,oracle_px,mark_px,"
    header += "mid_px,impact_bid_px,impact_ask_px\n"
    rows = "".join(
        f"{stamp(t)[:19]}Z,{coin},0.0,{OPEN_INTEREST},1,1,null,64900,64900,,,\n"
        for t in TIMES[::12]
        for coin in ("BTC", "ETH")
    )
    write("archive/asset_ctxs/20260622.csv.lz4", lz4.frame.compress((header + rows).encode()))


def tardis():
    context = {"coin": "BTC", "ctx": {"funding": "0.0", "openInterest": str(OPEN_INTEREST), "markPx": "64900.0"}}
    unwanted = [{"fast": True, "levels": [[], []]}, {"coin": "@107"}, {"coin": "PURR/USDC"}]
    books = [(t, each) for t in TIMES for each in (frame(t), *(frame(t + 1, **more) for more in unwanted))]
    contexts = [(t, {"channel": "activeAssetCtx", "data": context}) for t in TIMES]
    texts = [
        "\n".join(f"{stamp(t)}0Z {json.dumps(each)}\n" for t, each in lines).encode() for lines in (books, contexts)
    ]
    write("archive/books.json.gz", gzip.compress(texts[0]))
    write("archive/contexts.txt", texts[1])


def tardis_zstd():
    """In two frames, as when downloads are joined."""
    tardis()
    text = gzip.decompress(Path("archive/books.json.gz").read_bytes())
    Path("archive/books.json.gz").unlink()
    write("archive/books.json.zst", b"".join(pa.compress(part, "zstd", True) for part in (text[:999], text[999:])))


@pytest.mark.parametrize("layout", [s3, tardis, tardis_zstd])
def test_an_archive_says_what_it_cannot_price_and_its_advice_works(layout):
    layout()
    out = sar_monitor("replay", "archive").stdout
    assert "47 evaluations, 0 with a headline" in out
    assert "stress order of: BTC" in out
    beta, cap = re.search(r"beta: (\S+) or risk.liquidation_cap: (\d+)", out).groups()
    assert (beta, cap) == ("0.44%", "6500000")  # the 20 levels hold 100.59 BTC

    for risk in ({"beta": beta}, {"liquidation_cap": cap}):
        assert "47 with a headline" in sar_monitor("replay", "archive", risk=risk).stdout
    last = sar_monitor("replay", "archive", "--json", risk={"liquidation_cap": 6_490_050}).stdout.splitlines()[-1]
    assert 1e4 * json.loads(last)["dexes"]["main"]["sides"]["bid"]["raw"]["sar"] == pytest.approx(1.783, abs=1e-3)


def test_books_without_open_interest_are_refused():
    s3()
    assert "asset_ctxs" in sar_monitor("replay", "archive/market_data", code=1).stderr
    tardis()
    assert "no open interest" in sar_monitor("replay", "archive/books.json.gz", code=1).stderr


def test_a_zstd_file_is_read_up_to_its_cut():
    tardis_zstd()
    books = Path("archive/books.json.zst")
    books.write_bytes(books.read_bytes() + pa.compress(b"more" * 99, "zstd", True)[:-5])
    result = sar_monitor("replay", "archive")
    assert int(re.search(r"(\d+) evaluations", result.stdout)[1]) > 40
    assert "cut short" in result.stderr
