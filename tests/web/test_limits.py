"""One table of limits: in the API, as CSV, in the metrics, from the command and on the page."""

import asyncio
import csv
import json

import pytest
from click.testing import CliRunner
from playwright.async_api import async_playwright, expect

from sar_monitor.cli import main
from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.web import limits
from tests.support import needs
from tests.support.daemons import QUICK, running, write_config
from tests.web.test_api import ask
from tests.web.test_page import PHONE, browsing

BOTH = {"dexes": ["main", "xyz"]}


async def test_every_form_has_the_same_table_worst_first(clock, tmp_path):
    market, given = SimMarket.paper(4, hip3={"xyz": 2}), {"exchange": BOTH, "storage": {"path": str(tmp_path / "d")}}
    capped = market.universes["xyz"][-1]
    market.set_liquidity(0.001, ["ETH"])

    def command(*flags):
        result = CliRunner().invoke(main, ["limits", "--config", str(config), *flags])
        assert result.exit_code == 0, result.output
        return result.stdout

    async with Exchange(market, clock) as exchange, running(exchange, clock, **given) as daemon:
        config = write_config(tmp_path, exchange, **given)
        await daemon.ready()
        await asyncio.sleep(130)
        rows, metrics = (await ask(daemon, "limits"))["limits"], await daemon.metrics()
        saved = list(csv.DictReader((await daemon.get("/api/v1/limits?format=csv"))[1].splitlines()))
        assert {row["dex"] for row in (await ask(daemon, "limits?dex=xyz"))["limits"]} == {"xyz"}
        assert (await ask(daemon, "tokens/ETH"))["limits"]["advised_leverage"] == 1
        await ask(daemon, "limits?dex=nowhere", 404)
        await ask(daemon, "limits?format=xml", 400)

    assert rows[0]["token"] == "ETH"
    assert [row["over_advice"] for row in rows] == sorted((row["over_advice"] for row in rows), reverse=True)
    assert [row["token"] for row in saved] == [row["token"] for row in rows]
    stored = {row["token"]: row for row in json.loads(command("--json"))["limits"]}
    for row, line in zip(rows, saved, strict=True):
        name = row["token"]
        assert row["provisional"]
        assert row["max_leverage"] == stored[name]["max_leverage"] == market.tokens[name].table.leverage
        assert row["open_interest_cap_usd"] == market.caps.get(name)
        for key in ("advised_open_interest_usd", "advised_leverage", "open_interest_cap_usd"):
            assert metrics(f"sar_token_{key}", dex=row["dex"], token=name) == row[key]
        assert float(line["advised_open_interest_usd"]) == row["advised_open_interest_usd"]
        assert stored[name]["advised_open_interest_usd"] == pytest.approx(row["advised_open_interest_usd"], rel=0.2)
    assert stored[capped]["open_interest_cap_usd"] == pytest.approx(market.caps[capped], rel=1e-4)
    assert "ETH*" in command()
    assert len(command("--csv", "--dex", "xyz").splitlines()) == 3


@pytest.mark.slow
async def test_a_changed_cap_shows_within_ten_minutes(clock):
    market = SimMarket.paper(1, hip3={"xyz": 1})
    async with Exchange(market, clock) as exchange, running(exchange, clock, exchange=BOTH) as daemon:
        await daemon.ready()
        (name,) = market.caps
        market.caps[name] = 1_234_000.0
        await asyncio.sleep(615)
        assert (await daemon.metrics())("sar_token_open_interest_cap_usd", token=name) == 1_234_000


def test_a_name_is_never_a_formula_in_a_spreadsheet():
    text = limits.as_csv([dict.fromkeys(limits.COLUMNS) | {"token": "=1+1"}])
    (row,) = csv.DictReader(text.splitlines())
    assert (row["token"], row["advised_leverage"]) == ("'=1+1", "")


@pytest.mark.slow
@pytest.mark.realtime
async def test_the_overview_leads_to_the_table_and_that_to_a_token_on_a_phone():
    market = SimMarket.paper(4, hip3={"xyz": 2})
    async with (
        Exchange(market, clock := Clock(), push_interval=1) as exchange,
        running(exchange, clock, **QUICK, exchange=BOTH) as daemon,
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=needs.program("chromium")) as browser,
        browsing(browser, viewport=PHONE) as page,
    ):
        await daemon.ready()
        await page.goto(daemon.url)
        await page.get_by_role("link", name="each token's book can carry").click()
        names = page.locator("#limits tbody a")
        await expect(names).to_have_count(4)
        assert await page.evaluate("document.documentElement.scrollWidth") <= 390
        await page.goto(f"{daemon.url}/#/limits/xyz")
        await expect(names).to_have_count(2)
        async with page.expect_download() as download:
            await page.get_by_role("link", name="Download CSV").click()
        assert len((await (await download.value).path()).read_text().splitlines()) == 3
        await names.first.click()
        await expect(page.locator("#advice")).to_contain_text("Advised open interest provisional")
    assert page.problems == []
