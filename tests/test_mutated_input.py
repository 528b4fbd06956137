"""Whatever arrives, a decoder refuses it in its own terms, and what it accepts can be evaluated and served."""

import gzip
import json
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import lz4.frame
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sar_monitor.config import Settings
from sar_monitor.hyperliquid import Ingest
from sar_monitor.monitor import Monitor
from sar_monitor.notify.attempt import _body_wait, _header_wait
from sar_monitor.research import ResearchError
from sar_monitor.research.archives import replay_s3, replay_tardis
from sar_monitor.research.replay import replay_recordings
from sar_monitor.research.spreadsheet import Hints
from sar_monitor.research.validation.liquidations import read_liquidations
from sar_monitor.simulator import SimMarket, info, transcript
from sar_monitor.simulator.server.node import Node
from sar_monitor.storage import RecordingError, recording
from sar_monitor.web import views
from sar_monitor.web.metrics import MARKET
from tests.support.length import length

NOW = 1_790_000_000.0
SETTINGS = Settings.model_validate({"exchange": {"node_url": "ws://127.0.0.1"}, "alerts": {"for": 0}})
ODD = [
    None,
    True,
    0,
    -1,
    2**63,
    2**70,
    1e308,
    "",
    "NaN",
    "inf",
    "-0",
    "1e-15",
    "1e18",
    "1e999",
    "BTC",
    "A",
    "\ud800",
    [],
    {},
    [[]],
]


def good_input():
    market = SimMarket.paper(2)
    btc, eth = market.tokens.values()
    eth.book.change(remove=[order.oid for side in ("bid", "ask") for order in eth.book.side(side)[3:]])
    node = Node(market, SimpleNamespace(now=lambda: NOW, wall=lambda: NOW))
    snapshot, before = node.snapshot(eth), dict(eth.book.orders)
    first, second, *_ = before.values()
    eth.book.change([first.oid], [first._replace(oid=0), second._replace(lots=1)])
    orders = [info.order(btc, order) for order in btc.book.side("bid")[:4]]
    more = [
        ("contexts", {"channel": "allDexsAssetCtxs", "data": {"ctxs": [["", info.contexts(market, "main")]]}}),
        ("trades", {"channel": "trades", "data": [info.trade(btc, btc.trades[-1], NOW)]}),
        ({"type": "openOrders", "user": "0x1"}, orders),
        ({"type": "clearinghouseState", "user": "0x1"}, info.account_state(market, "main", "0x3")),
        ("remembered makers", {"main": {"0x2": {"BTC": [0.5, 0.1]}}}),
        ("node", {"channel": "l4Book", "data": {"Snapshot": snapshot}}),
        ("node", {"channel": "l4Book", "data": {"Updates": node.updates(eth, before)[0]}}),
    ]
    return [*transcript(market, NOW), *((source, json.dumps(data).encode()) for source, data in more)]


GOOD = good_input()


def mangle(draw, data):
    at = draw(st.integers(0, len(data)))
    noise = draw(
        st.binary(max_size=4) | st.sampled_from([b"\n", b"\t", b'"', b",", b"[" * 5_000, b"9" * 400, b"-", b"e9"])
    )
    return data[:at] + noise + data[at + draw(st.sampled_from([0, 1, 8, 10**6])) :]


def swap(rng, value):
    """The JSON value with one part of it replaced."""
    if not isinstance(value, list | dict) or not value or rng.random() < 0.08:
        return rng.choice(ODD)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = swap(rng, value[key])
    return value


@pytest.mark.slow
@settings(max_examples=length(short=10, full=40))
@given(data=st.data())
@pytest.mark.parametrize("place", range(len(GOOD)), ids=lambda place: f"{place} {GOOD[place][0]}"[:30])
def test_the_exchanges_frames_and_replies(place, data):
    source, good = GOOD[place]
    swapped = json.dumps(swap(data.draw(st.randoms(use_true_random=True)), json.loads(good))).encode()
    bad = swapped if data.draw(st.integers(0, 3)) else mangle(data.draw, good)
    ingest = Ingest(SETTINGS.exchange)
    for each in (*GOOD[:place], (source, bad), *GOOD[place + 1 :], GOOD[0]):
        ingest.take(*each, NOW)
    step = Monitor(SETTINGS, NOW).step(ingest.market, NOW, NOW)
    json.dumps(views.snapshot(step, NOW), allow_nan=False)
    text = "".join(metric.text(step.report.dexes) for metric in MARKET)
    assert not [line for line in text.splitlines() if line.startswith("sar_token_slippage") and "} -" in line]


@given(st.data())
def test_recordings(data):
    header = recording.Header(NOW, ("main",), (), (), True, 5.0)
    events = [*((NOW, *each) for each in GOOD[:2]), (NOW + 5, "evaluation", b"[1790000005.0,5.0]")]
    lines = [recording.first_lines(header, NOW), *map(recording.line, events)]
    place = data.draw(st.integers(0, len(lines)))
    whole = gzip.compress(b"".join(mangle(data.draw, line) if at == place else line for at, line in enumerate(lines)))
    Path("x.tsv.gz").write_bytes(mangle(data.draw, whole) if place == len(lines) else whole)
    with suppress(RecordingError):
        moments = list(replay_recordings([Path("x.tsv.gz")], Settings(), lambda _: None))
        assert len([views.snapshot(*moment) for moment in moments]) <= 1


@given(st.data())
def test_tardis_lines(data):
    context = (
        b'{"channel":"activeAssetCtx","data":{"coin":"BTC","ctx":{"funding":"0","openInterest":"5","markPx":"9"}}}'
    )
    Path("x").write_bytes(
        b"\n".join(mangle(data.draw, b"2026-09-21T14:13:20.0000000Z " + each) for each in (context, GOOD[2][1]))
    )
    with suppress(ResearchError):
        assert list(replay_tardis([Path("x")], Settings(), lambda _: None))


@given(st.data())
def test_the_s3_archive(data):
    files = {
        Path("BTC.lz4"): b'{"raw":%s}\n' % GOOD[2][1],
        Path("20260921.csv.lz4"): b"time,coin,funding,open_interest,mark_px\n2026-09-21T14:13:00Z,BTC,0,5,9\n",
    }
    for path, text in files.items():
        packed = lz4.frame.compress(mangle(data.draw, text) if data.draw(st.booleans()) else text)
        path.write_bytes(packed if data.draw(st.integers(0, 3)) else mangle(data.draw, packed))
    with suppress(ResearchError):
        assert list(replay_s3(list(files), Settings(), lambda _: None))


@given(st.data())
def test_spreadsheets(data):
    Path("x.csv").write_bytes(
        mangle(data.draw, b'time,token,slippage\n13/10/2025 06:30,BTC,"1,5%"\n1760337000,ETH,2%\n')
    )
    with suppress(ResearchError):
        assert read_liquidations(Path("x.csv"), Hints())["slippage"].abs().max() <= 1


@given(st.data())
def test_a_receivers_hints_about_waiting(data):
    assert isinstance(_body_wait(mangle(data.draw, b'{"parameters":{"retry_after":3}}')), float)
    assert isinstance(_header_wait(mangle(data.draw, b"Mon, 21 Sep 2026 14:15:20 GMT").decode("latin-1"), NOW), float)
