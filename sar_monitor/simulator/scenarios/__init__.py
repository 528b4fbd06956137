"""Incidents, as timelines that act on a simulated market. docs/internals/simulator.md says what each one follows."""

from sar_monitor.simulator.scenarios.market_wide import Calm, Cascade, Outage, SuddenCascade
from sar_monitor.simulator.scenarios.one_token import Squeeze, Wall, Whale
from sar_monitor.simulator.scenarios.timeline import Moment, Scenario

SCENARIOS: dict[str, type[Scenario]] = {
    "cascade": Cascade,
    "calm": Calm,
    "squeeze": Squeeze,
    "wall": Wall,
    "whale": Whale,
    "outage": Outage,
}

__all__ = ["SCENARIOS", "Calm", "Cascade", "Moment", "Outage", "Scenario", "Squeeze", "SuddenCascade", "Wall", "Whale"]
