"""The status page in a real browser."""

import csv
import re
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

import pytest
import pytest_asyncio
from playwright.async_api import async_playwright, expect

from sar_monitor.clock import Clock
from sar_monitor.config import Settings
from sar_monitor.evaluation import method_of
from sar_monitor.simulator import Exchange, SimMarket
from tests.research.pasts import store
from tests.scenarios.player import Pace, Player
from tests.support import needs
from tests.support.daemons import QUICK, SAR_PAGES, running, webhook
from tests.support.length import length
from tests.support.receiver import receiving
from tests.support.virtual_time import until
from tests.web.markets import market_with_a_whale, tracking
from tests.web.proxy import under_sub_path

pytestmark = [pytest.mark.slow, pytest.mark.realtime, pytest.mark.asyncio(loop_scope="module")]
expect.set_options(timeout=30_000)

HOSTILE = """xyz:<img/src=x/onerror=alert(1)>"'&#"""
PHONE = {"width": 390, "height": 800}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with async_playwright() as playwright:
        yield await playwright.chromium.launch(executable_path=needs.program("chromium"))


@asynccontextmanager
async def browsing(browser, **options):
    async with await browser.new_context(**options) as context:
        page = await context.new_page()
        page.problems, page.requested = [], []
        page.on("console", lambda message: message.type == "error" and page.problems.append(message.text))
        page.on("pageerror", lambda error: page.problems.append(str(error)))
        page.on("dialog", lambda dialog: page.problems.append(dialog.message))
        page.on("request", lambda request: page.requested.append(request.url))
        yield page


def dollars(text):
    """The first amount in a text."""
    digits, suffix = re.search(r"\$([\d.]*\d)([KMB]?)", text).groups()
    return float(digits) * {"": 1, "K": 1e3, "M": 1e6, "B": 1e9}[suffix]


async def downloaded(page):
    async with page.expect_download() as download:
        await page.get_by_role("button", name="Download CSV").click()
    saved = await (await download.value).path()
    return list(csv.DictReader(saved.read_text().splitlines()))


async def test_the_page_sorts_searches_and_opens_a_token_whose_name_stays_text(browser):
    market = SimMarket.paper(20, hip3={"xyz": 2})
    market.list_token(HOSTILE)
    async with (
        Exchange(market, clock := Clock(), push_interval=1) as exchange,
        running(exchange, clock, **QUICK, exchange={"dexes": ["main", "xyz"]}) as daemon,
        browsing(browser, viewport=PHONE) as page,
    ):
        await daemon.ready()
        await page.goto(daemon.url)
        names = page.locator("#tokens tbody a")
        await expect(names).to_have_count(20)
        costs = [float(row["stress_cost_usd"]) for row in await downloaded(page)]
        assert costs == sorted(costs, reverse=True)
        await page.get_by_role("button", name="Stress order").click()
        await expect(names.first).to_have_text("BTC")
        await page.get_by_label("Search tokens").fill("et")
        await expect(names).to_have_text(["ETH"])
        assert await page.evaluate("document.documentElement.scrollWidth") <= 390

        await page.get_by_role("link", name="xyz", exact=True).click()
        await expect(page.locator("#headline")).to_contain_text("With 3 tokens there is no tail")
        await expect(page.get_by_text("No receiver is set up")).to_be_visible()
        assert HOSTILE in [row["token"] for row in await downloaded(page)]
        await names.get_by_text(HOSTILE).click()
        await expect(page.locator("h1")).to_have_text(HOSTILE)
        await page.get_by_text("The book, who provides it").click()
        await expect(page.get_by_role("img", name="Depth curve")).to_contain_text("stress order $500K")
        await page.get_by_label("Order size").fill("250k")
        await page.get_by_role("button", name="Price it").click()
        await expect(page.locator("#answer")).to_contain_text("$250K slips 0.")
        assert await page.locator("img").count() == 0

        await page.get_by_role("link", name="Runbook").click()
        await expect(page.locator("#monitorblind")).to_be_visible()
    assert page.problems == []
    assert all(url.startswith(daemon.url) for url in page.requested)


async def test_missing_data_and_a_dead_daemon_both_look_it(browser):
    async with Exchange(SimMarket.paper(6), clock := Clock(), push_interval=0.3) as exchange, browsing(browser) as page:
        async with running(exchange, clock, **QUICK, exchange={"stale_after": "3s"}) as daemon:
            await daemon.ready()
            await page.goto(daemon.url)
            headline = page.locator("#headline b").first
            await expect(headline).to_contain_text("%")
            await expect(page.locator("#simulated")).to_be_hidden()

            exchange.faults.silent_layers = {None, 4, 3, 2}
            await expect(page.locator("#banner")).to_contain_text("No headline: no token has fresh data")
            await expect(headline).to_have_text("\u2013")
            await expect(page.locator("h1")).to_contain_text("Unknown")
            await expect(page.locator("#cost")).to_contain_text("has an unknown cost now")
            assert page.problems == []
        await expect(page.locator("#banner")).to_contain_text("the daemon does not answer")
        await expect(page.locator("body")).to_have_class("stale")


async def test_an_idle_dex_says_so_and_does_not_look_like_an_outage(browser):
    market = SimMarket.paper(3)
    for token in market.tokens.values():
        token.open_interest = 0.0
    async with (
        Exchange(market, clock := Clock(), push_interval=0.3) as exchange,
        running(exchange, clock, **QUICK) as daemon,
        browsing(browser) as page,
    ):
        await daemon.ready()
        await page.goto(daemon.url)
        await expect(page.locator("#banner")).to_have_text(
            "Idle: nothing on main is watched, because none of its tokens has open interest."
        )
        await expect(page.locator("#headline .critical")).to_have_count(0)
        assert page.problems == []


async def test_a_calm_real_shaped_market_stands_in_neutral_colours_and_a_cascade_does_not(browser):
    clock, market = Clock(), SimMarket.real(40, seed=1)
    player = Player(market, clock.wall() - 7_200)
    pace = Pace(300, polls=2, tapes=2, positions=length(short=10, full=None))
    without_sampling = method_of(Settings(exchange={"sampling": {"enabled": False}}))  # as the daemon below runs
    past = [replace(sample, method=without_sampling) for _ in range(24) for sample in player.step(pace)]
    store(Path("data"), past)
    silence = {"until": "2100-01-01T00:00:00Z", "reason": "<b>known</b>", "rules": ["SlippageAtRiskHigh"]}
    many_tokens = {"FewProviders": {"threshold": 1_000, "adapt": True}}
    timers = {"DepthCollapse": {"smoothing": "2s"}}
    alerts = QUICK["alerts"] | {"silences": [silence], "rules": many_tokens | timers}
    async with (
        Exchange(market, clock, push_interval=2) as exchange,
        running(exchange, clock, interval="1s", alerts=alerts) as daemon,
        browsing(browser) as page,
    ):
        await daemon.ready()
        await page.goto(daemon.url)
        standing, loud = page.locator("#standing"), page.locator("#alerts")
        await expect(standing).to_contain_text("SlippageAtRiskCritical")
        await expect(standing).to_contain_text("Silenced until 2100-01-01 00:00 UTC: <b>known</b>")
        await expect(standing).to_contain_text("It is not clearly worse than usual")
        await expect(loud).to_contain_text("None is firing.")
        await expect(page.locator("h1")).to_have_text("No sign of danger.")
        await expect(page.locator("#cost")).to_contain_text(re.compile(r"That is (about|less than) the usual \$"))
        await expect(page.locator(":is(#headline, #standing, #tokens) :is(.critical, .warning)")).to_have_count(0)
        await expect(page.locator(".stat", has_text="Capacity").locator("b")).to_contain_text("%")
        await expect(page.locator(".stat", has_text="Adjusted SaR")).to_contain_text("It is usually")
        folded = standing.locator("details a").first
        await expect(folded).to_be_hidden()
        await standing.locator("summary").first.click()

        market.set_liquidity(0.25)
        await expect(loud).to_contain_text("SlippageAtRiskCritical")
        await expect(page.locator("#headline b").first).to_have_class("critical")
        await expect(folded).to_be_visible()
        await expect(page.locator("#cost")).to_contain_text("times the usual $")
        await expect(page.locator("#summary")).to_contain_text(re.compile(r"They hold [123]\d% of their usual depth"))
        await expect(loud.locator(".alert").first).to_contain_text("critical CapacityCritical")
        await expect(loud.locator(".covered .alert", has_text="DepthCollapse")).to_contain_text("of CapacityCritical")
        await expect(loud.locator(".alert", has_text="muted")).to_contain_text("SlippageAtRiskCritical is firing")
        await expect(loud.locator(".alert", has_text="DepthCollapse")).to_contain_text("smoothed over 2 s")
        await expect(page.locator(".stat", has_text="Depth now")).to_contain_text(re.compile(r"Its 2 s average is \$"))
        assert page.problems == []


async def test_a_whale_leads_the_ranking_and_is_drawn_against_the_book(browser):
    market, whale = market_with_a_whale()
    rules = {"LiquidationExceedsBook": {"adapt": False}}
    alerts = QUICK["alerts"] | {"rules": rules}
    async with (
        Exchange(market, clock := Clock(), push_interval=1) as exchange,
        running(exchange, clock, interval="1s", alerts=alerts, exchange=tracking(whale)) as daemon,
        browsing(browser, viewport=PHONE) as page,
    ):
        await daemon.ready()
        await page.goto(daemon.url)
        await expect(page.get_by_text("Danger in ETH")).to_be_in_viewport()
        await expect(page.locator("#summary p", has_text="of bad debt")).to_be_in_viewport(ratio=1)
        forced = page.locator("#liquidations")
        await expect(forced.locator("tbody tr").first).to_contain_text("ETH on a fall")
        await expect(page.locator("#cost .stat", has_text="The money")).to_contain_text("$")
        await expect(forced.locator(".stat", has_text="Of open interest is tracked")).to_contain_text("%")

        await forced.get_by_role("link", name="ETH").click()
        await expect(page.locator("#positions tbody tr").first).to_contain_text(f"{whale}$900M long-3.0%")
        await expect(page.locator("#alerts")).to_contain_text("LiquidationExceedsBook")
        await expect(page.locator("#alerts")).not_to_contain_text("SlippageAtRisk")
        await expect(forced.get_by_role("img", name="Forced flow against depth")).to_be_visible()
        await expect(forced).to_contain_text("A fall of 5% would liquidate $9")
        await forced.get_by_label("Move of the price").fill("0.1%")
        await forced.get_by_role("button").click()
        await expect(forced).to_contain_text("A fall of 0.1% would liquidate no tracked longs")
        assert await page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        assert page.problems == []


async def test_behind_a_proxy_with_no_last_slash_the_page_gives_the_whole_cost_by_side_and_by_beta(browser):
    def true_cost(name, side, beta=0.1):
        token = market.tokens[name]
        return market.truth(name, side, beta=beta).slippage * beta * token.open_interest * token.book.mid()

    market = SimMarket.paper(20)
    no_haircut = {"haircut": {"provider_sensitivity": 0, "dominance_sensitivity": 0}}
    async with (
        Exchange(market, clock := Clock(), push_interval=2) as exchange,
        receiving() as receiver,
        running(exchange, clock, interval="1s", risk=no_haircut, receivers=[webhook(receiver)]) as daemon,
        under_sub_path(daemon.url, "/tools/sar") as url,
        browsing(browser) as page,
    ):
        await daemon.ready()
        await page.goto(f"{url}#/dex/main?window=2h")
        answer = page.locator("#cost .lead")
        await expect(answer).to_contain_text("Liquidating a tenth of open interest would cost ")
        await expect(answer).to_contain_text("too little history to say whether that is usual")
        total = sum(true_cost(name, "bid") for name in market.tokens)
        assert dollars(await answer.inner_text()) == pytest.approx(total, rel=0.05)
        assert page.url == f"{url}/#/dex/main?window=2h"
        await expect(page.locator("main")).to_have_css("display", "grid")
        await expect(page.get_by_text("No receiver is set up")).to_be_hidden()
        await expect(page.locator("#headline")).not_to_contain_text("no tail")
        await page.get_by_text("The paper's figures").click()
        for tile in await page.locator(".stat small").all_inner_texts():
            assert tile.endswith("."), "every figure is explained where it stands"

        await page.get_by_role("link", name="Buying from asks").click()
        await expect(page.locator("[aria-current]", has_text="Buying from asks")).to_be_visible()
        rows = await downloaded(page)
        assert {(row["side"], row["change_against_usual"]) for row in rows} == {("ask", "")}
        costs = {row["token"]: float(row["stress_cost_usd"]) for row in rows}
        assert costs == pytest.approx({name: true_cost(name, "ask") for name in market.tokens}, rel=0.15)

        trial = page.locator("#try")
        await trial.get_by_label("Alpha").fill("95")
        await trial.get_by_role("button").click()
        await expect(trial).to_contain_text("did you mean 95%?")
        await trial.get_by_label("Alpha").fill("50%")
        await trial.get_by_label("Beta").fill("3%")
        await trial.get_by_role("button").click()
        await expect(trial).to_contain_text("At an alpha of 50%")
        smaller = sum(true_cost(name, "bid", 0.03) for name in market.tokens)
        assert dollars(await trial.locator("b").inner_text()) == pytest.approx(smaller, rel=0.05)


async def test_after_a_restart_a_short_collapse_is_a_spike_on_the_30_day_chart_and_an_incident(browser):
    def sar():
        return daemon.dex.alerting.headlines["adjusted"].risk.sar

    market = SimMarket.paper(3)
    rules = SAR_PAGES["rules"] | {"SlippageAtRiskHigh": {"keep_firing_for": "1h", "adapt": False}}
    settings = QUICK | {"alerts": QUICK["alerts"] | {"rules": rules}}
    async with Exchange(market, clock := Clock(), push_interval=0.3) as exchange, browsing(browser) as page:
        async with running(exchange, clock, **settings) as daemon:
            await daemon.ready()
            await until(lambda: daemon.dex.complete)
            calm = sar()
            market.set_liquidity(0.05)
            await until(lambda: sar() > 0.1)
            await daemon.settled(lambda _: True)
            market.set_liquidity(1)
            await until(lambda: sar() < 1.1 * calm)

        async with running(exchange, clock, **settings) as daemon:
            await daemon.ready()
            await page.goto(f"{daemon.url}/#/dex/main?window=30d")
            clearing = page.locator("#alerts .alert", has_text="clearing")
            await expect(clearing).to_contain_text("It is no longer true, and ends in 60 min")
            incident = page.locator("#incidents tr", has_text="SlippageAtRiskCritical")
            await expect(incident).to_contain_text(re.compile(r"\d\d\.\d\d%"))
            await expect(incident).not_to_contain_text("still firing")

            chart = page.locator("figure", has_text="Slippage-at-Risk")
            await expect(chart).to_contain_text("Worst in each 60 min")
            await expect(chart.locator(".incident.critical").first).to_be_attached()
            spike = await chart.evaluate("""chart => {
                const { width, height } = chart.querySelector(".extreme").getBBox();
                return { width, height };
            }""")
            assert spike["width"] >= 1.99
            assert spike["height"] > 80

            plot = chart.locator(".plot")
            box = await plot.bounding_box()
            await plot.hover(position={"x": box["width"] - 10, "y": 100})
            await expect(chart.locator(".readout")).to_contain_text(re.compile(r"Worst in this 60 min: \d\d[.%]"))
            await page.mouse.down()
            await plot.hover(position={"x": box["width"] - 50, "y": 100})
            await page.mouse.up()
            await expect(page).to_have_url(re.compile(r"#/dex/main\?from=20.+Z&to=20.+Z$"))
            await page.reload()
            await expect(chart).to_contain_text(re.compile(r"Worst in each \d min"))

            await page.get_by_role("link", name="15m").click()
            await incident.get_by_role("link").click()
            await expect(page).to_have_url(re.compile(r"\?from="))
            await expect(chart).to_contain_text("Worst in each 60 s")
            assert page.problems == []
            await page.close()


async def test_a_missing_large_token_is_no_recovery_and_a_wall_is_no_comfort(browser):
    """The daemon's own replies are edited on their way, since either state takes it minutes to reach."""

    async def without_btc(route):
        snapshot = await (await route.fetch()).json()
        dex = snapshot["dexes"]["main"]
        btc = next(token for token in dex["tokens"] if token["token"] == "BTC")
        btc["bid"] |= {"priced": False, "stress_cost_usd": None}
        btc["usual_stress_cost_usd"] = 9e6
        dex["sides"]["bid"]["adjusted"]["stress_cost_usd"] = 1e6
        dex["over_time"]["usual_stress_cost_usd"] = 10e6
        dex["stale"] = 1
        await route.fulfill(json=snapshot)

    async def behind_a_wall(route):
        token = await (await route.fetch()).json()
        without = {"slippage_without": 0.2, "stress_cost_without_usd": 4e7, "at_least_without": True}
        left = {"depth_without_usd": 1e6, "resting_without_usd": 2e6}
        token["wall"] = {"side": "bid", "account": None, "usd": 5e7} | without | left
        await route.fulfill(json=token)

    market, whale = market_with_a_whale()
    async with (
        Exchange(market, clock := Clock(), push_interval=1) as exchange,
        running(exchange, clock, interval="1s", exchange=tracking(whale)) as daemon,
        browsing(browser) as page,
    ):
        await daemon.ready()
        await page.route("**/snapshot?*", without_btc)
        await page.route("**/tokens/ETH?*", behind_a_wall)
        await page.goto(daemon.url)
        await expect(page.locator("#cost")).to_contain_text("at least $1M now. Too much is missing to say whether")
        await page.goto(f"{daemon.url}/#/token/ETH")
        await expect(page.locator("#liquidations")).to_contain_text("of longs. Without the wall, $")
        await page.unroute_all(behavior="ignoreErrors")
