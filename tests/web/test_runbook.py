import re

from sar_monitor.rules import RULES
from sar_monitor.web.runbook import runbook


async def test_every_link_in_the_served_runbook_leads_somewhere():
    html = (await runbook(None)).text
    links = [link for link in re.findall(r'<a href="([^"]+)"', html) if not link.startswith("https://")]
    anchors = {f"#{name}" for name in re.findall(r' id="([^"]+)"', html)}
    assert anchors
    assert set(links) <= anchors


async def test_it_holds_the_entry_that_each_alert_links_to_and_no_other_section():
    html = (await runbook(None)).text
    assert re.findall(r"<h[12][^>]*>([^<]+)", html) == ["Runbook"]
    assert set(re.findall(r'<h3 id="([^"]+)"', html)) == {name.lower() for name in RULES}
