"""A portfolio on the status page, in a real browser."""

import pytest
from playwright.async_api import expect

from sar_monitor.cli.demo_setup import PORTFOLIO
from sar_monitor.clock import Clock
from sar_monitor.simulator.market.vault import true_exit
from tests.support.daemons import QUICK
from tests.support.demo import demo_daemon
from tests.web.test_page import PHONE, browser, browsing, dollars, pytestmark

__all__ = ["browser", "pytestmark"]


async def test_the_answer_is_on_the_first_screen_and_its_page_follows_a_crisis_and_an_outage(browser, tmp_path):
    settings = QUICK | {"interval": "1s", "exchange": {"stale_after": "5s"}}
    async with demo_daemon(Clock(), tmp_path, **settings) as daemon, browsing(browser, viewport=PHONE) as page:
        await page.goto(daemon.url)
        sentence = page.locator("#cost .portfolio")
        await expect(sentence).to_contain_text("within its limit")
        await expect(sentence).to_be_in_viewport(ratio=1)
        assert dollars(await sentence.inner_text()) == pytest.approx(true_exit(daemon.market).cost, rel=0.15)

        await sentence.get_by_role("link", name=PORTFOLIO).click()
        await expect(page.locator("h1")).to_have_text(PORTFOLIO)
        await expect(page.locator("#holdings tbody tr")).to_have_count(7)
        await expect(page.locator("#holdings")).to_contain_text("short")
        await expect(page.get_by_role("img", name="Exit cost")).to_contain_text("limit")
        assert await page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

        daemon.market.set_liquidity(0.1)
        await expect(page.locator("#summary")).to_contain_text("over its limit")
        await expect(page.locator("#alerts .alert").first).to_contain_text("PortfolioExitCostHigh")
        await expect(page.locator("#incidents")).to_contain_text(f"PortfolioExitCostHigh {PORTFOLIO}")
        await expect(page.locator("#incidents")).not_to_contain_text("Capacity")

        daemon.exchange.faults.stalled_tokens = {"BTC"}
        await expect(page.locator("#summary")).to_contain_text("is unknown now")
        await expect(page.locator("#summary")).to_contain_text("unpriced BTC")
        await expect(page.locator("#headline b").first).to_have_text("\u2013")
    assert page.problems == []
