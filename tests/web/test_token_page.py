"""A token's page in a real browser, during the demo's scenarios."""

import re

import pytest
from playwright.async_api import expect

from tests.web.stories import PHONE, story

pytestmark = pytest.mark.slow


async def edit(page, pattern, change):
    """Change one of the daemon's replies on its way to the page."""

    async def changed(route):
        reply = await (await route.fetch()).json()
        change(reply)
        await route.fulfill(json=reply)

    await page.route(pattern, changed)


async def test_a_wall_is_no_comfort_even_when_the_link_is_to_the_other_side():
    async with story("wall") as told:
        await told.until(52)
        page = await told.open(f"#/token/{told.token}/ask", PHONE)
        summary = page.locator("#summary")
        await expect(summary.locator(".lead")).to_contain_text("In danger:")
        await expect(summary).to_contain_text(re.compile(r"A wall of \$[\d.]+M in the bids"))
        await expect(summary).to_contain_text(re.compile(r"into the bids would cost at least \$\S+ without the wall"))
        await expect(summary).not_to_contain_text("less than the usual")
        await expect(summary).to_be_in_viewport(ratio=1)

        page = await told.open(f"#/token/{told.token}", PHONE)
        await expect(page.locator(".stat", has_text=re.compile(r"Rests on the wall: .*\$.* without it"))).to_have_count(
            3
        )
        await page.get_by_text("The paper's details").click()
        await expect(page.locator("#terms")).to_contain_text("These figures rest on a wall")
        await told.open(f"#/token/{told.token}")
        await told.keep("token", full_page=True)
        await told.open(f"#/token/{told.token}", PHONE)
        assert await page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        assert told.problems == []


async def test_a_cascade_splits_the_cost_and_lists_the_market_wide_alerts_that_name_the_token():
    async with story("cascade") as told:
        await told.until(65)
        page = await told.open("#/token/BTC/bid")
        summary = page.locator("#summary")
        await expect(summary.locator(".lead")).to_contain_text(re.compile(r"market is under alert.* [123]\d% of their"))
        await expect(summary).to_contain_text(re.compile(r"would cost at least \$.*M of the order finds no buyer"))
        await expect(page.locator(".stat", has_text="The book charges").locator("b")).to_contain_text("$")
        await expect(page.locator("#terms")).to_contain_text("Raw slippage of the stress orderat least")
        await expect(page.locator("#alerts")).to_contain_text("CapacityCritical")
        await expect(page.locator("#alerts")).not_to_contain_text("PortfolioExitCostHigh")

        def naming_another(reply):
            for alert in reply["alerts"]:
                alert["annotations"] |= {"summary": "WBTC has changed most", "tokens": "BTCDOM: thin"}

        await edit(page, "**/alerts?*", naming_another)
        await told.open("#/token/BTC")
        await expect(page.locator("#alerts")).not_to_contain_text("CapacityCritical")
        await expect(summary).to_contain_text("market is under alert")
        assert told.problems == []


async def test_after_a_squeeze_the_past_keeps_its_prices_and_what_struck_does_not_look_passed():
    async with story("squeeze") as told:
        await told.until(200)
        history = await told.page.request.get(f"{told.narrator.url}/api/v1/history?token={told.token}&window=10m")
        points = (await history.json())["points"]
        calm, peak = points[0], max(points, key=lambda point: point["mid"])
        assert peak["mid"] > 1.5 * calm["mid"]
        assert calm["open_interest_usd"] == pytest.approx(1.08e6, rel=0.05)

        for outcome, verdict in [
            ("struck", "It has struck."),
            ("passed", "risk has passed"),
            ("unknown", "is unknown"),
        ]:

            def ended(reply, outcome=outcome):
                surges = [each for each in reply["incidents"] if each["labels"]["alertname"] == "OpenInterestSurge"]
                reply["incidents"] = [each | {"outcome": outcome, "meanwhile": "The price rose"} for each in surges]

            def none_firing(reply):
                reply["alerts"] = []

            await edit(told.page, "**/incidents?*", ended)
            await edit(told.page, "**/alerts?*", none_firing)
            page = await told.open(f"#/token/{told.token}")
            await expect(page.locator("#summary .lead")).to_contain_text(verdict)
            await expect(page.locator("#summary")).to_contain_text(re.compile(r"Surge ended .* ago. The price rose."))
        for chart in ("Price", "Open interest", "Slippage", "Depth near the price"):
            await expect(page.get_by_role("img", name=chart, exact=True)).to_be_visible()
        assert told.problems == []


async def test_loading_is_loading_and_unknown_is_unknown():
    def barely_tracked(reply):
        reply["tokens"][0]["position_coverage"] = 0.01
        reply["tokens"][0]["bid"] |= {"notional_usd": 5e4, "deficit_usd": 0, "deficit_without_top_usd": 0}

    def no_owners(reply):
        reply["bid"] |= {"haircut": 0, "providers": []}

    async with story("cascade") as told:
        await told.until(10)
        page, held = told.page, []
        await page.route("**/tokens/BTC?*", lambda route: held.append(route))
        await page.goto(f"{told.narrator.url}/#/token/BTC")
        await expect(page.locator("main")).to_have_text("BTCLoading\u2026")

        await edit(page, "**/tokens/BTC?*", no_owners)
        await edit(page, "**/what-if/liquidations?*", barely_tracked)
        await told.open("#/token/BTC/bid")
        await expect(page.locator("#liquidations")).to_contain_text("$50K of longs. Bad debt is unknown: only 1%")
        await expect(page.locator("#liquidations b", has_text="$0")).to_have_count(0)
        await expect(page.locator("#terms")).to_contain_text("Haircutunknown")
        assert told.problems == []
