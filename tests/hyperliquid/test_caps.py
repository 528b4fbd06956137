"""Caps on open interest, and maximum leverage."""

import json
import math

import pytest

from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.hyperliquid import Ingest
from tests.hyperliquid.frames import NOW
from tests.support import needs


def with_real_xyz(dexes, perp_dexs):
    settings = Settings.model_validate({"exchange": {"dexes": dexes}})
    ingest = Ingest(settings.exchange)
    assert ingest.reply({"type": "perpDexs"}, perp_dexs.encode(), NOW)
    listing = needs.capture("contexts/metaAndAssetCtxs_xyz_20260206T125416Z.json")
    assert ingest.reply({"type": "metaAndAssetCtxs", "dex": "xyz"}, listing.encode(), NOW)

    def terms(token, at=NOW):
        inputs = evaluate(ingest.market, settings, at).dexes["xyz"].inputs
        return inputs.open_interest_cap[inputs.tokens.index(token)], inputs.max_leverage[inputs.tokens.index(token)]

    return terms, {each["name"]: each["maxLeverage"] for each in json.loads(listing)[0]["universe"]}


@pytest.mark.parametrize("dexes", [["xyz"], "all"])
def test_real_caps_and_leverage_are_read_and_old_caps_are_unknown(dexes):
    terms, leverage = with_real_xyz(dexes, needs.capture("contexts/perpDexs_20251213T132257Z.json"))
    assert terms("xyz:XYZ100") == (150e6, leverage["xyz:XYZ100"])
    assert terms("xyz:NVDA") == (50e6, leverage["xyz:NVDA"])
    assert math.isnan(terms("xyz:SILVER")[0])  # listed after that reply
    assert math.isnan(terms("xyz:NVDA", NOW + 3_601)[0])


@pytest.mark.parametrize("caps", [None, {"xyz:NVDA": 1}, [["xyz:NVDA", "-1"]]])
def test_caps_of_another_shape_cost_only_the_caps(caps):
    terms, _ = with_real_xyz(["xyz"], json.dumps([None, {"name": "xyz", "assetToStreamingOiCap": caps}]))
    assert math.isnan(terms("xyz:NVDA")[0])
