"""docs/alerts.md as a page, so that the link in an alert works wherever the daemon runs."""

import re
from functools import cache
from importlib.resources import files

from aiohttp import web

RUNBOOK_PATH = "/docs/alerts.md"

_HEAD = """<!doctype html><html lang="en"><meta charset="utf-8"><title>sar_monitor runbook</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><meta name="color-scheme" content="light dark">
<link rel="icon" href="../static/icon.svg"><link rel="stylesheet" href="../static/page.css"><body class="prose">"""

_HEADING = re.compile(r"<(?P<tag>h[2-4])>(?P<text>[^<]+)")
_LINK_TO_ANOTHER_PAGE = re.compile(r'<a href="(?P<page>[\w./-]+\.md)[^"]*">(?P<text>.*?)</a>', re.DOTALL)


@cache
def _page() -> str:
    from markdown_it import MarkdownIt  # most daemons never serve this page

    html = MarkdownIt().enable("table").render(files(__package__).joinpath("alerts.md").read_text("utf-8"))
    html = _HEADING.sub(_with_anchor, html)
    html = _LINK_TO_ANOTHER_PAGE.sub(r"\g<text> (<code>docs/\g<page></code>)", html)  # only this one is served
    return _HEAD + html


def _with_anchor(heading: re.Match[str]) -> str:
    words = re.findall(r"\w+", heading["text"].lower())
    return f'<{heading["tag"]} id="{"-".join(words)}">{heading["text"]}'


async def runbook(_: web.Request) -> web.Response:
    return web.Response(text=_page(), content_type="text/html")
