import asyncio
import json

import pytest

from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.text import parse_time
from tests.support import reference
from tests.support.daemons import running
from tests.web.markets import WHALE_USD, market_with_a_whale, tracking


@pytest.fixture
async def daemon(clock):
    market = SimMarket.paper(20, hip3={"xyz": 2})
    market.list_token(
        "xyz:A/B",
    )
    async with Exchange(market, clock) as exchange:
        async with running(exchange, clock, exchange={"dexes": ["main", "xyz"]}, risk={"horizon": None}) as handle:
            await handle.ready()
            handle.exchange, handle.market = exchange, market
            yield handle


async def ask(daemon, path, expect=200):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    status, text = await daemon.get(f"/api/v1/{path}")
    assert status == expect, text
    return json.loads(text, parse_constant=refuse)


async def test_the_snapshot_is_strict_json_with_infinite_and_unknown_figures(daemon):
    daemon.market.set_liquidity(0, ["ETH"])
    daemon.exchange.faults.stalled_tokens = {"SOL"}
    await asyncio.sleep(45)
    tokens = {each["token"]: each["bid"] for each in (await ask(daemon, "snapshot"))["dexes"]["main"]["tokens"]}
    assert (tokens["ETH"]["slippage"], tokens["SOL"]["slippage"], tokens["SOL"]["priced"]) == ("Infinity", None, False)
    for name in ("ETH", "SOL"):
        assert (await ask(daemon, f"tokens/{name}"))["bid"]["depth_curve"] == []


async def test_a_token_shows_the_book_and_the_terms_behind_its_number(daemon):
    side = (await ask(daemon, "tokens/xyz:A%2FB"))["ask"]
    book = daemon.market.tokens["xyz:A/B"].book
    last = side["depth_curve"][-1]
    held = sum(book.coins(o.lots) for o in book.side("ask") if o.price / 1e6 / book.mid() - 1 <= last["far"] + 1e-9)
    assert last["usd"] == pytest.approx(held * book.mid())
    assert sum(side["haircut_terms"].values()) == pytest.approx(side["haircut"])


async def test_what_if_prices_another_order_and_another_headline(daemon):
    market, btc = daemon.market, daemon.market.tokens["BTC"]
    walk = await ask(daemon, "what-if/slippage?token=BTC&side=ask&size=50M")
    truth = market.truth("BTC", "ask", beta=50e6 / btc.book.mid() / btc.open_interest).slippage
    assert walk["slippage_lower"] <= truth <= walk["slippage_upper"]
    assert walk["slippage"] == pytest.approx(truth, rel=0.08)

    truths = [market.truth(name, "bid", beta=0.03).slippage for name, t in market.tokens.items() if t.dex == "main"]
    found = (await ask(daemon, "what-if/headline?beta=3%25&alpha=0.5"))["sides"]["bid"]["raw"]["sar"]
    assert found == pytest.approx(reference.algorithm_2(truths, truths, 0.5)[0], rel=0.05)


@pytest.mark.slow
async def test_history_keeps_an_outage_as_nulls_and_can_be_thinned(daemon):
    await asyncio.sleep(300)
    daemon.exchange.faults.silent_layers = {None, 4, 3, 2}
    await asyncio.sleep(300)
    points = (await ask(daemon, "history?window=1h"))["points"]
    assert [point["sar"] is None for point in points] == [False] * 6 + [True] * 5
    assert parse_time(points[2]["time"]) - parse_time(points[1]["time"]) == pytest.approx(60)
    thinned = (await ask(daemon, "history?token=BTC&window=1h&step=5m"))["points"]
    assert len(thinned) == 3
    assert thinned[0]["slippage"] == pytest.approx(daemon.market.truth("BTC", "bid").slippage, rel=0.02)
    (alert, _) = (await ask(daemon, "alerts"))["alerts"]
    assert (alert["labels"]["alertname"], alert["state"]) == ("MonitorBlind", "firing")


async def test_mistakes_get_a_400_or_404_that_says_what_to_change(daemon):
    for path, status, message in [
        ("tokens/btc", 404, "did you mean BTC?"),
        ("history?token=NOPE", 404, "not watched"),
        ("history?dex=abc", 404, "there are main, xyz"),
        ("nothing", 404, "no such route"),
        ("history?start=yesterday", 400, "start: not a time"),
        ("history?start=2030-01-02&end=2030-01-01", 400, "before end"),
        ("history?window=30d&step=1m", 400, "over 2000 points"),
        ("history?side=up", 400, "not one of bid, ask"),
        ("snapshot?dex=main", 400, "unknown parameter"),
        ("what-if/slippage?token=BTC", 400, "size: missing"),
        ("what-if/slippage?token=BTC&size=nan", 400, "size: not an amount"),
        ("what-if/slippage?token=BTC&size=0", 400, "above 0"),
        ("what-if/headline?alpha=95", 400, "did you mean 95%?"),
    ]:
        assert message in (await ask(daemon, path, status))["error"]


async def test_an_alert_says_whether_it_stands_and_what_silences_it(clock):
    market = SimMarket.paper(3)
    market.set_liquidity(0.05)
    silence = {"until": "2100-01-01T00:00:00Z", "reason": "known", "tokens": ["BTC"]}
    rules = {"FewProviders": {"threshold": 1_000, "adapt": True}, "SlippageAtRiskCritical": {"adapt": False}}
    alerts = {"silences": [silence], "rules": rules}
    async with Exchange(market, clock) as exchange, running(exchange, clock, alerts=alerts) as daemon:
        await asyncio.sleep(90)
        found = (await ask(daemon, "alerts"))["alerts"]
    by_name = {(each["labels"]["alertname"], each["labels"].get("token")): each for each in found}
    loud, btc, eth = (
        by_name["SlippageAtRiskCritical", None],
        by_name["FewProviders", "BTC"],
        by_name["FewProviders", "ETH"],
    )
    assert (loud["standing"], loud["silenced"]) == (False, None)
    assert (eth["standing"], eth["labels"]["severity"], eth["silenced"]) == (True, "info", None)
    assert btc["silenced"]["reason"] == "known"
    assert parse_time(btc["silenced"]["until"]) == parse_time(silence["until"])
    assert found.index(loud) < found.index(eth)


async def test_a_move_of_any_size_ranks_tokens_by_the_bad_debt_of_real_positions(clock):
    market, whale = market_with_a_whale()
    async with Exchange(market, clock) as exchange, running(exchange, clock, exchange=tracking(whale)) as daemon:
        await asyncio.sleep(20)
        near, far = [await ask(daemon, f"what-if/liquidations?move={move}") for move in ("0.02", "3.7%25")]
        eth = await ask(daemon, "tokens/ETH")
        alone = await ask(daemon, "what-if/liquidations?token=ETH")
        assert "did you mean 5%?" in (await ask(daemon, "what-if/liquidations?move=5", 400))["error"]

    token = market.tokens["ETH"]
    slippage = market.truth("ETH", "bid", beta=WHALE_USD / token.book.mid() / token.open_interest).slippage
    worst = far["tokens"][0]
    assert (worst["token"], far["move"]) == ("ETH", pytest.approx(0.037))
    assert worst["bid"]["notional_usd"] == pytest.approx(WHALE_USD, rel=0.03)
    assert worst["bid"]["slippage"] == pytest.approx(slippage, rel=0.08)
    assert 0 < worst["bid"]["deficit_usd"] < slippage * WHALE_USD
    assert far["totals"]["bid"]["deficit_usd"] >= worst["bid"]["deficit_usd"]
    assert far["backstop_usd"] > 0
    assert 0 < far["position_coverage"] < 1
    assert near["totals"]["bid"]["notional_usd"] < 0.03 * WHALE_USD

    largest = eth["positions"]["largest"][0]
    assert (largest["account"], largest["move_to_liquidation"]) == (whale, pytest.approx(-0.03, abs=0.002))
    within_five = [step["usd"] for step in eth["bid"]["forced_curve"] if step["move"] <= 0.05][-1]
    assert (alone["move"], within_five) == (0.05, pytest.approx(alone["tokens"][0]["bid"]["notional_usd"]))


async def test_without_tracking_liquidations_are_unknown_and_not_zero(daemon):
    found = await ask(daemon, "what-if/liquidations")
    assert (found["tokens"], found["position_coverage"], found["totals"]["bid"]["deficit_usd"]) == ([], None, None)
    assert (await ask(daemon, "tokens/BTC"))["bid"]["forced_curve"] is None
