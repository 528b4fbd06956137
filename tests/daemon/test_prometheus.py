import pytest

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support import needs, reference
from tests.support.daemons import finished, installed
from tests.support.servers import prometheus
from tests.support.virtual_time import until

pytestmark = pytest.mark.realtime

AWKWARD = 'a"b\\c\n{d} é inf'


@pytest.mark.slow
async def test_a_real_prometheus_answers_a_sar_query_and_promtool_finds_nothing(tmp_path):
    market = SimMarket.paper(183)
    market.list_token(AWKWARD).liquidity = 0
    market.tokens[AWKWARD].requote()
    async with (
        Exchange(market, Clock()) as exchange,
        installed(tmp_path, exchange, interval="1s", risk={"horizon": None}) as daemon,
    ):
        metrics = await daemon.settled(lambda m: m("sar_tokens", state="priced") == 184)
        async with prometheus(tmp_path, daemon.url) as server:
            query = 'sar_slippage_at_risk_ratio{dex="main", side="bid", basis="raw"}'
            (answer,) = await until(lambda: server.query(query))
            infinite = await server.query('sar_token_slippage_ratio{side="bid", basis="raw"} == +Inf')

    assert [series["metric"]["token"] for series in infinite] == [AWKWARD]
    truth = reference.algorithm_2([market.truth(name, "bid").slippage for name in market.tokens], [0] * 184, 0.95)[0]
    assert float(answer["value"][1]) == pytest.approx(truth, rel=0.08)
    assert await finished(needs.program("promtool"), "check", "metrics", stdin=metrics.text.encode()) == (0, "", "")
