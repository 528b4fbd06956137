"""Positions near liquidation that their token's book could not take."""

import math

from sar_monitor.facts import Facts
from sar_monitor.facts.usual import FINDING_POSITIONS
from sar_monitor.risk.arrays import SIDES, Side
from sar_monitor.rules import unusual
from sar_monitor.rules.definition import Definition, Key, Reading, Rule, Unit, Verdicts, verdicts
from sar_monitor.text import chosen, percent, printable, usd

POLLING_EVERYONE = 3_600.0  # after a start or a gap, it takes so long to find all the positions behind an older alert


def _judge(facts: Facts, rule: Rule) -> Verdicts:
    sample = facts.sample
    if "forced.least" not in sample.columns:
        return {}  # sampling is off
    firing, clear = sample.column("forced.least") > rule.threshold, sample.column("forced.most") <= rule.threshold
    return verdicts(sample.tokens, firing=firing, clear=clear)


def _deficit_of(facts: Facts, token: str, side: Side) -> float:
    """The side's bad debt, or the least that it can be where a missing layer hides the end of the book."""
    deficit = facts.of_token(f"{side}.forced_deficit", token)
    return facts.of_token(f"{side}.forced_least", token) if math.isnan(deficit) else deficit


def _worse_side(facts: Facts, token: str) -> Side:
    """The side with more bad debt. A known figure counts as worse than an unknown one."""
    bids, asks = (_deficit_of(facts, token, side) for side in SIDES)
    only_asks_known = math.isnan(bids) and not math.isnan(asks)
    return "ask" if asks > bids or only_asks_known else "bid"


def _is_unusual(facts: Facts, rule: Rule, token: str, strictness: float) -> bool | None:
    """Whether the bad debt is a multiple of this token's on a bad day.

    Soon after a start, tracking is still finding old positions. Then only a newly opened one counts.
    """
    deficit, high = facts.of_token("forced.least", token), facts.usual_of_token("forced.high", token)
    if math.isnan(deficit):
        return None
    if facts.usual.figure("position_coverage").memory < FINDING_POSITIONS:
        return _was_opened_lately(facts, token)
    return math.isnan(high) or deficit >= math.pow(unusual.bar_of(rule).multiple, strictness) * high


def _was_opened_lately(facts: Facts, token: str) -> bool:
    """Whether open interest has lately grown by at least half of what the move would liquidate."""
    growth, place = facts.regime.growth, facts.places[token]
    grown = float(growth.now[place] - growth.low[place]) * facts.of_token("mid", token)
    return grown >= facts.of_token(f"{_worse_side(facts, token)}.forced_notional", token) / 2


def _deficit(facts: Facts, _: Rule, token: str) -> float:
    return _deficit_of(facts, token, _worse_side(facts, token))


def _describe(facts: Facts, rule: Rule, token: str) -> Reading:
    side = _worse_side(facts, token)
    direction, holders = ("fall", "longs") if side == "bid" else ("rise", "shorts")
    notional = usd(facts.of_token(f"{side}.forced_notional", token))
    is_floor = math.isnan(facts.of_token(f"{side}.forced_deficit", token))
    value = ("at least " if is_floor else "") + usd(_deficit(facts, rule, token))
    largest = facts.notes.forced_positions(facts.places[token], side, rule.move)
    lines = [
        f"{printable(each.account)}: {usd(abs(each.usd))}, {percent(abs(each.move), 1)} from liquidation"
        for each in largest
    ]
    sentences = [f"The largest is {lines[0]}"] if lines else []
    sentences.append(f"The backstop's capital is {usd(facts.sample.figure('backstop'))}")
    coverage = percent(facts.of_token("position_coverage", token), 0)
    sentences.append(f"Tracked positions cover {coverage} of open interest")
    return Reading(
        finding=(
            f"A {direction} of {chosen(rule.move)} would liquidate {notional} of {holders}, "
            f"and leave {value} of bad debt if the largest provider withdrew"
        ),
        value=value,
        usual=usd(facts.usual_of_token("forced.least", token)),
        threshold=usd(rule.threshold),
        cause=". ".join(sentences),
        side=side,
        details=lines,
    )


RULES = [
    Definition(
        name="LiquidationExceedsBook",
        severity="critical",
        action="Watch the named accounts, raise the token's margin or cut your exposure, and check the backstop.",
        keys={"threshold": Key(Unit.USD, 1e6), "move": Key(Unit.RATIO, 0.05)},
        per_token=True,
        prompt=True,
        judge=_judge,
        is_unusual=_is_unusual,
        pages_again_at=unusual.CRITICAL.multiple,
        describe=_describe,
        badness=_deficit,
        memory=lambda facts: facts.sample.figures.get("positions_run_for", math.inf),
        relearns_in=POLLING_EVERYONE,
        order=13,
    )
]
