"""The status page in a real browser."""

from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from playwright.async_api import async_playwright, expect

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.research.pasts import store
from tests.scenarios.player import Pace, Player
from tests.support import needs
from tests.support.daemons import QUICK, running
from tests.web.markets import market_with_a_whale, tracking

pytestmark = pytest.mark.realtime
expect.set_options(timeout=30_000)

HOSTILE = """xyz:<img/src=x/onerror=alert(1)>"'&#"""


@asynccontextmanager
async def browsing(**options):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=needs.program("chromium"))
        page = await browser.new_page(**options)
        page.problems, page.requested = [], []
        page.on("console", lambda message: message.type == "error" and page.problems.append(message.text))
        page.on("pageerror", lambda error: page.problems.append(str(error)))
        page.on("dialog", lambda dialog: page.problems.append(dialog.message))
        page.on("request", lambda request: page.requested.append(request.url))
        yield page


async def test_the_page_sorts_searches_and_opens_a_token_whose_name_stays_text():
    market = SimMarket.paper(20, hip3={"xyz": 2})
    market.list_token(HOSTILE)
    async with (
        Exchange(market, clock := Clock(), push_interval=1) as exchange,
        running(exchange, clock, **QUICK, exchange={"dexes": ["main", "xyz"]}) as daemon,
        browsing(viewport={"width": 390, "height": 800}) as page,
    ):
        await daemon.ready()
        await page.goto(daemon.url)
        names = page.locator("#tokens tbody a")
        await expect(names).to_have_count(20)
        await expect(names.first).to_have_text(daemon.dex.tokens[daemon.dex.worst(1)[0]])
        await page.get_by_role("button", name="Stress order").click()
        await expect(names.first).to_have_text("BTC")
        await page.get_by_label("Search tokens").fill("et")
        await expect(names).to_have_text(["ETH"])
        assert await page.evaluate("document.documentElement.scrollWidth") <= 390

        await page.get_by_role("link", name="xyz", exact=True).click()
        await names.get_by_text(HOSTILE).click()
        await expect(page.locator("h1")).to_have_text(HOSTILE)
        await expect(page.get_by_role("img", name="Depth curve")).to_contain_text("stress order $500K")
        await page.get_by_label("Order size").fill("250k")
        await page.get_by_role("button", name="Price it").click()
        await expect(page.locator("#answer")).to_contain_text("$250K slips 0.")
        assert await page.locator("img").count() == 0

        await page.get_by_role("link", name="Runbook").click()
        await expect(page.locator("#monitorblind")).to_be_visible()
    assert page.problems == []
    assert all(url.startswith(daemon.url) for url in page.requested)


async def test_missing_data_and_a_dead_daemon_both_look_it():
    async with Exchange(SimMarket.paper(6), clock := Clock(), push_interval=0.3) as exchange, browsing() as page:
        async with running(exchange, clock, **QUICK, exchange={"stale_after": "3s"}) as daemon:
            await daemon.ready()
            await page.goto(daemon.url)
            headline = page.locator("#headline b").first
            await expect(headline).to_contain_text("%")
            await expect(page.locator("#simulated")).to_be_hidden()

            exchange.faults.silent_layers = {None, 4, 3, 2}
            await expect(page.locator("#banner")).to_contain_text("No headline: only 0 of 6 tokens")
            await expect(headline).to_have_text("\u2013")
            assert page.problems == []
        await expect(page.locator("#banner")).to_contain_text("the daemon does not answer")
        await expect(page.locator("body")).to_have_class("stale")


async def test_an_idle_dex_says_so_and_does_not_look_like_an_outage():
    market = SimMarket.paper(3)
    for token in market.tokens.values():
        token.open_interest = 0.0
    async with (
        Exchange(market, clock := Clock(), push_interval=0.3) as exchange,
        running(exchange, clock, **QUICK) as daemon,
        browsing() as page,
    ):
        await daemon.ready()
        await page.goto(daemon.url)
        await expect(page.locator("#banner")).to_have_text(
            "Idle: nothing on main is watched, because none of its tokens has open interest."
        )
        await expect(page.locator("#headline .critical")).to_have_count(0)
        assert page.problems == []


async def test_a_calm_real_shaped_market_stands_in_neutral_colours_and_a_cascade_does_not():
    clock, market = Clock(), SimMarket.real(40, seed=1)
    player = Player(market, clock.wall() - 7_200)
    store(Path("data"), [sample for _ in range(24) for sample in player.step(Pace(300, polls=2, tapes=2))])
    silence = {"until": "2100-01-01T00:00:00Z", "reason": "<b>known</b>", "rules": ["SlippageAtRiskHigh"]}
    many_tokens = {"FewProviders": {"threshold": 1_000, "adapt": True}}
    alerts = QUICK["alerts"] | {"silences": [silence], "rules": many_tokens}
    async with (
        Exchange(market, clock, push_interval=2) as exchange,
        running(exchange, clock, interval="1s", alerts=alerts) as daemon,
        browsing() as page,
    ):
        await daemon.ready()
        await page.goto(daemon.url)
        standing, loud = page.locator("#standing"), page.locator("#alerts")
        await expect(standing).to_contain_text("SlippageAtRiskCritical")
        await expect(standing).to_contain_text("Silenced until 2100-01-01 00:00 UTC: <b>known</b>")
        await expect(loud).to_contain_text("None.")
        await expect(page.locator(":is(#headline, #standing, #tokens) :is(.critical, .warning)")).to_have_count(0)
        for figure in ("Usual SaR", "Liquidity"):
            await expect(page.locator(".stat", has_text=figure).locator("b")).to_contain_text("%")
        folded = standing.locator("details a").first
        await expect(folded).to_be_hidden()
        await standing.locator("summary").first.click()

        market.set_liquidity(0.25)
        await expect(loud).to_contain_text("SlippageAtRiskCritical")
        await expect(page.locator("#headline b").first).to_have_class("critical")
        await expect(folded).to_be_visible()
        assert page.problems == []


async def test_a_whale_leads_the_ranking_and_is_drawn_against_the_book():
    market, whale = market_with_a_whale()
    async with (
        Exchange(market, clock := Clock(), push_interval=1) as exchange,
        running(exchange, clock, **QUICK, exchange=tracking(whale)) as daemon,
        browsing() as page,
    ):
        await daemon.ready()
        await page.goto(daemon.url)
        forced = page.locator("#liquidations")
        await expect(forced.locator("tbody tr").first).to_contain_text("ETH on a fall")
        await expect(forced.locator(".stat", has_text="Backstop")).to_contain_text("$")
        await expect(forced.locator(".stat", has_text="Coverage")).to_contain_text("%")

        await forced.get_by_role("link", name="ETH").click()
        await expect(page.locator("#positions tbody tr").first).to_contain_text(f"{whale}$900M long-3.0%")
        await expect(forced.get_by_role("img", name="Forced flow against depth")).to_be_visible()
        await expect(forced).to_contain_text("A fall of 5% would liquidate $9")
        await forced.get_by_label("Move of the price").fill("0.1%")
        await forced.get_by_role("button").click()
        await expect(forced).to_contain_text("A fall of 0.1% would liquidate no tracked longs")
        assert page.problems == []
