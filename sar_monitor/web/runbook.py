"""The runbook in docs/alerts.md as a page, so that the link in an alert works wherever the daemon runs."""

import re
from functools import cache
from importlib.resources import files

from aiohttp import web

RUNBOOK_PATH = "/docs/alerts.md"

_HEAD = """<!doctype html><html lang="en"><meta charset="utf-8"><title>sar_monitor runbook</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><meta name="color-scheme" content="light dark">
<link rel="icon" href="../static/icon.svg"><link rel="stylesheet" href="../static/page.css"><body class="prose">"""

_HEADING = re.compile(r"<(?P<tag>h[2-4])>(?P<text>[^<]+)")
_LINK_WITHIN_DOCS = re.compile(r'<a href="(?P<page>[\w./-]*)(?:#(?P<anchor>[^"]*))?">(?P<text>.*?)</a>', re.DOTALL)


@cache
def _page() -> str:
    from markdown_it import MarkdownIt  # most daemons never serve this page

    sections = files(__package__).joinpath("alerts.md").read_text("utf-8").split("\n## ")
    section = next(each for each in sections if each.startswith("Runbook\n"))
    html = _HEADING.sub(_with_anchor, MarkdownIt().enable("table").render(f"## {section}"))
    return _HEAD + _LINK_WITHIN_DOCS.sub(lambda link: _if_served(link, html), html)


def _if_served(link: re.Match[str], html: str) -> str:
    """A link to a part of the docs that is not on this page becomes that file's name."""
    if not link["page"] and f' id="{link["anchor"]}"' in html:
        return link[0]
    return f"{link['text']} (<code>docs/{link['page'] or 'alerts.md'}</code>)"


def _with_anchor(heading: re.Match[str]) -> str:
    words = re.findall(r"\w+", heading["text"].lower())
    return f'<{heading["tag"]} id="{"-".join(words)}">{heading["text"]}'


async def runbook(_: web.Request) -> web.Response:
    return web.Response(text=_page(), content_type="text/html")
