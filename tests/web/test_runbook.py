import re

from sar_monitor.web.runbook import runbook


async def test_every_link_in_the_served_runbook_leads_somewhere():
    html = (await runbook(None)).text
    links = [link for link in re.findall(r'<a href="([^"]+)"', html) if not link.startswith("https://")]
    anchors = {f"#{name}" for name in re.findall(r' id="([^"]+)"', html)}
    assert links
    assert set(links) <= anchors
