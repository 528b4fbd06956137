"""What the overview says before it knows, and under settings that change its words."""

import asyncio
import re

import pytest
from playwright.async_api import expect

from tests.web.stories import PHONE, story
from tests.web.test_page import dollars

pytestmark = pytest.mark.slow


async def test_while_it_loads_it_claims_nothing():
    async with story("calm", tokens=6) as told:
        await told.until(10)
        page, released = told.page, asyncio.Event()

        async def late(route):
            await released.wait()
            await route.continue_()

        await page.route("**/snapshot?*", late)
        await page.goto(told.narrator.url)
        for card in ("#summary", "#cost", "#alerts"):
            await expect(page.locator(card)).to_contain_text("Loading")
        await expect(page.get_by_text("No receiver is set up")).to_be_hidden()
        released.set()
        await expect(page.locator("h1")).to_have_text("No sign of danger.")


async def test_just_after_a_start_it_says_what_it_has_not_found_yet():
    async with story("calm") as told:
        await told.until(10)
        page = await told.open()
        await expect(page.locator("#cost")).to_contain_text("still finding who provides each book")
        await expect(page.locator(".stat", has_text="Adjusted SaR")).not_to_contain_text("usually")
        raw = await page.locator(".stat", has_text="From the books alone").text_content()
        now, usual = map(float, re.findall(r"([\d.]+)%", raw))
        assert now == pytest.approx(usual, rel=0.25)
        await expect(page.locator("#liquidations .stat b").first).to_have_text("None found")

        chart = page.get_by_role("img", name="Slippage-at-Risk")
        assert await chart.evaluate("""chart => {
            const lines = [...chart.querySelectorAll(".mark line")].map((line) => line.y1.baseVal.value);
            const labels = [...chart.querySelectorAll(".mark text")].map((label) => label.getBBox());
            const isClear = ({ y, height }) => lines.every((line) => line < y || line > y + height);
            return labels.length === 2 && labels.every(isClear);
        }""")

        await page.set_viewport_size(PHONE)
        await page.get_by_role("link", name="Runbook").click()
        await expect(page.locator("#monitorblind")).to_be_visible()
        assert await page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


async def test_with_a_cap_it_gives_the_dollars_and_not_a_tenth():
    async with story("calm", tokens=6, risk={"liquidation_cap": "1k"}) as told:
        await told.until(10)
        sentence = await (await told.open()).locator("#cost .lead").inner_text()
        assert "a tenth" not in sentence
        assert dollars(sentence) == 6 * 1_000


async def test_a_takeover_by_the_backstop_opens_the_page_as_a_strike():
    """The daemon's own replies are edited on their way."""

    async def with_the_alert(route):
        labels = {"alertname": "BackstopExceedsBook", "severity": "critical", "dex": "main", "token": "ETH"}
        alert = {"labels": labels, "state": "firing", "annotations": {"summary": "ETH: taken over"}}
        await route.fulfill(json={"alerts": [alert]})

    async def with_the_position(route):
        snapshot = await (await route.fetch()).json()
        next(each for each in snapshot["dexes"]["main"]["tokens"] if each["token"] == "ETH").update(
            backstop_position_usd=-4e6
        )
        await route.fulfill(json=snapshot)

    async with story("calm", tokens=6) as told:
        await told.until(10)
        await told.page.route("**/alerts?*", with_the_alert)
        await told.page.route("**/snapshot?*", with_the_position)
        page = await told.open()
        await expect(page.locator("h1")).to_have_text("Danger in ETH. It has already struck.")
        await expect(page.locator("#summary")).to_contain_text("The backstop was left with a $4M short")
        await page.unroute_all(behavior="ignoreErrors")
