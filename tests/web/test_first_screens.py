"""Each scenario of the demo, as a stranger first sees it: is there danger, where, and has it struck?"""

import re

import pytest
from playwright.async_api import expect

from tests.web.stories import DESK, PHONE, story

BEFORE, AFTER = 10, 150  # seconds

# How the overview and the token's page must open. TOKEN stands for the story's token.
CALM = ("^No sign of danger", "^No alert is firing for it")
AT_RISK = (r"^Danger in TOKEN\. It has not been seen to strike", "^In danger: .*Nothing shows that it has struck")
STRUCK = ("(already struck|have struck TOKEN)", "^It has struck")
TAKEN_OVER = ("(already struck|have struck TOKEN)", "^It has struck.*backstop")
THIN = ("^Danger in the whole market.* not been seen to strike", "^Its whole market .*Nothing shows that it has struck")
PASSED = ("^The danger in the whole market has passed", "^The risk has passed")
BLIND = ("^Unknown", "^Unknown")

SCREENS = {
    "calm": {60: CALM, AFTER: CALM},
    "cascade": {75: THIN, AFTER: PASSED},
    "squeeze": {40: AT_RISK, 85: TAKEN_OVER, AFTER: STRUCK},
    "wall": {52: AT_RISK, 95: TAKEN_OVER, AFTER: STRUCK},
    "whale": {53: AT_RISK, 95: TAKEN_OVER, AFTER: STRUCK},
    "outage": {52: BLIND, AFTER: CALM},
}


@pytest.mark.slow
@pytest.mark.parametrize("scenario", SCREENS)
async def test_the_first_screen_says_what_is_happening(scenario):
    async with story(scenario) as told:
        for second, (of_overview, of_token) in ({BEFORE: CALM} | SCREENS[scenario]).items():
            await told.until(second)
            pages = {"overview": ("", "h1", of_overview), "token": (f"#/token/{told.token}", ".lead", of_token)}
            for name, (route, selector, wanted) in pages.items():
                page = await told.open(route)
                await told.keep(f"{second:03}s-{name}")
                opening = page.locator(f"#summary {selector}").first
                await expect(opening).to_have_text(re.compile(wanted.replace("TOKEN", told.token)), timeout=5_000)
                for viewport in (DESK, PHONE):
                    await page.set_viewport_size(viewport)
                    await expect(opening).to_be_in_viewport(ratio=1)
                await page.wait_for_function(f"document.documentElement.scrollWidth <= {PHONE['width']}")
        assert told.problems == []
