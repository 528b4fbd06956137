"""A scenario of the demo, played on virtual time and stopped at chosen moments for a real browser to look.

    async with story("wall") as told:    # in a test on virtual time, the default
        await told.until(60)             # seconds, as the demo prints them: the story runs from 15 to 100, or 120
        page = await told.open(f"#/token/{told.token}")

With SAR_SCREENSHOTS=folder, `keep` saves the first screen there, and the chat messages sent so far.
"""

import asyncio
import os
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from unittest.mock import patch

from playwright.async_api import async_playwright, expect

from sar_monitor.cli import demo
from sar_monitor.cli.demo_setup import Setup
from sar_monitor.config import HttpSettings, Settings
from sar_monitor.text import parse_time
from tests.support import needs
from tests.support.receiver import receiving
from tests.support.virtual_time import LoopClock

DESK = {"width": 1280, "height": 800}
PHONE = {"width": 390, "height": 800}
START = parse_time("2026-09-23T14:30")


class Story:
    def __init__(self, scenario, narrator, chat, page):
        self.scenario, self.narrator, self.chat, self.page = scenario, narrator, chat, page
        self.problems = []
        page.on("pageerror", lambda error: self.problems.append(str(error)))

    @property
    def token(self):
        """The one that the story is about."""
        return self.narrator.token or "BTC"

    async def until(self, seconds):
        """Plays on to this many seconds from the demo's start, and stops time there."""
        await self.page.goto("about:blank")
        loop = asyncio.get_running_loop()
        loop.release()
        try:
            await asyncio.sleep(seconds - loop.time())
        finally:
            loop.hold()

    async def open(self, route="", viewport=DESK):
        await self.page.set_viewport_size(viewport)
        await self.page.goto("about:blank")
        await self.page.goto(f"{self.narrator.url}/{route}")
        await expect(self.page.locator("#age")).to_contain_text("evaluated", timeout=30_000)
        await expect(self.page.get_by_text("Loading")).to_have_count(0, timeout=30_000)
        return self.page

    async def keep(self, name, **options):
        if folder := os.environ.get("SAR_SCREENSHOTS"):
            stem = Path(folder, f"{self.scenario}-{name}")
            await self.page.screenshot(path=f"{stem}.png", **options)
            messages = "\n\n----\n\n".join(map(_as_read, self.chat.payloads))
            stem.with_suffix(".txt").write_text(messages or "No message has been sent.")


def _as_read(message):
    return "\n".join(block["text"]["text"] for block in message["blocks"] if "text" in block)


@asynccontextmanager
async def story(scenario, tokens=20, risk=None):
    narrators = []

    class Narrator(demo._Narrator):
        def listening(self, url):
            self.url = url
            narrators.append(self)
            super().listening(url)

    loop, folder = asyncio.get_running_loop(), Path("demo")
    folder.mkdir()
    async with receiving() as chat:
        receivers = Settings(receivers=[{"name": "chat", "type": "slack", "url": chat.url}]).receivers
        setup = Setup(risk=risk or {}, receivers=receivers)
        http = HttpSettings(listen="127.0.0.1:0")
        with patch.object(demo, "_Narrator", Narrator), patch.object(demo, "CALM_AFTER", 3_600):
            playing = asyncio.create_task(
                demo.play(LoopClock(START), http, folder, True, scenario, tokens=tokens, setup=setup)
            )
            try:
                await asyncio.sleep(1)
                async with _browser_page(loop) as page:
                    yield Story(scenario, narrators[0], chat, page)
            finally:
                playing.cancel()
                with suppress(asyncio.CancelledError):
                    await playing


@asynccontextmanager
async def _browser_page(loop):
    loop.hold()
    try:
        async with async_playwright() as playwright:
            browser = await playwright.chromium.launch(executable_path=needs.program("chromium"))
            yield await browser.new_page()
    finally:
        loop.release()
