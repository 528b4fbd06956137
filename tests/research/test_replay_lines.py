"""What `replay` prints for a notification."""

from sar_monitor.cli.replay import _line
from tests.alerts.samples import HOUR, Days


def test_a_covered_alert_names_its_cover_and_only_a_recovery_reads_as_resolved():
    days = Days(1_200)
    for seconds, liquidity in [(8 * HOUR, 1), (HOUR, 0.4), (HOUR, 0.1), (2 * HOUR, 1)]:
        days.live(seconds, liquidity)
    lines = [_line(each) for each in days.sent]
    critical = [line.split()[1] for line in lines if "  CapacityCritical on main" in line]
    assert critical == ["firing", "ended", "firing", "resolved"]
    assert any("CapacityCritical on main (worse): " in line for line in lines)
    assert any("CapacityLow on main (covered by CapacityCritical): " in line for line in lines)
