"""A dex's report reduced to named figures: what history stores, and all that a rule needs to reach its answer.

`facts/figures.py` declares those that rules read. The rest are only for history, and their names are as fixed.
"""

import hashlib
import json
import math
from dataclasses import replace

import numpy as np

from sar_monitor.config import RiskSettings, Settings
from sar_monitor.evaluation.extensions.on_demand import AllTokens
from sar_monitor.evaluation.report import DexReport, Report, SideReport
from sar_monitor.evaluation.table import TokenTable
from sar_monitor.facts import Column, Figure, Method, Sample, figures
from sar_monitor.risk.arrays import SIDES, Floats

# Measures over time skip an evaluation whose missing data could have moved SaR by more than this share of itself.
STEADY_WITHIN = 0.10

_USUAL_MIN_POSITIONS = RiskSettings().min_positions


def method_of(settings: Settings) -> Method:
    risk, exchange = settings.risk, settings.exchange
    own = sorted((name, t.beta, t.liquidation_cap) for name, t in risk.tokens.items() if t.beta or t.liquidation_cap)
    watched = sorted(exchange.include), sorted(exchange.exclude)
    sar = [
        risk.side,
        risk.alpha,
        risk.beta,
        risk.horizon,
        risk.liquidation_cap,
        risk.open_interest,
        risk.position_cap,
        own,
        watched,
    ]
    targets = sorted((name, t.target_providers) for name, t in risk.tokens.items() if t.target_providers)
    opted_in = [each.sensitivity * each.in_headline for each in (risk.cascade, risk.spoofing)]
    haircut: list[object] = [risk.haircut.model_dump(), targets, opted_in]
    if risk.min_positions != _USUAL_MIN_POSITIONS:  # at its default, the digests stay those of release 0.1
        sar += [risk.min_positions] if risk.position_cap else []
        haircut += [risk.min_positions] if risk.cascade.in_headline else []
    return Method(
        side=risk.side,
        sar=_digest(sar),
        depth=f"{risk.side} {risk.band:g}",
        haircut=_digest(haircut),
        fund=str(risk.insurance_fund),
        forced=_digest([settings.alerts.rule("LiquidationExceedsBook").move, risk.horizon]),
        owners=_digest([bool(exchange.node_url), exchange.sampling.enabled]),
        coins=str(risk.open_interest),
    )


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:12]


def sample_of(dex: DexReport, time: float, method: Method) -> Sample:
    """One dex's sample, as history stores it."""
    return for_history(_sample(dex, time, method, _columns(dex.whole)), dex)


def samples_of(report: Report, method: Method) -> list[Sample]:
    """Each dex's sample, as the rules need it."""
    dexes = list(report.dexes.values())
    columns = _columns(dexes[0].whole) if dexes else {}
    return [_sample(dex, report.time, method, columns) for dex in dexes]


def for_history(sample: Sample, dex: DexReport) -> Sample:
    """The sample with each side's deficit, which takes a pass over every position and is needed once a minute."""
    deficits = {figures.DEFICIT[name]: side.deficit for name, side in dex.sides.items()}
    return replace(sample, figures=sample.figures | _known(deficits))


def _sample(dex: DexReport, time: float, method: Method, of_all_dexes: dict[Column, Floats]) -> Sample:
    rows = dex.listing.rows
    found = {
        figures.FUND: dex.fund,
        figures.BACKSTOP: dex.backstop,
        figures.AGE: dex.listing.age,
        figures.ALL_POSITIONS_KNOWN: dex.whole.inputs.positions.coverage_of(rows),
        figures.POSITIONS_TRACKED_FOR: dex.whole.inputs.positions.run_for[rows].max(initial=0),
        **_alert_figures(dex.alerting),
    }
    if dex.listed:
        found |= {figures.PRICED: dex.priced, figures.STALE: len(dex.tokens) - dex.priced}
    if dex.idle:
        found[figures.IDLE] = 1
    for name, side in dex.sides.items():
        found |= _side_figures(name, side)

    columns = {column.name: values[rows] for column, values in of_all_dexes.items()}
    headline = dex.alerting.headlines.get("adjusted")
    priced = dex.whole.tables[dex.alert_side].priced[rows]
    columns[figures.IN_TAIL.name] = np.where(priced, headline.risk.tail if headline else np.nan, np.nan)
    return Sample(time, dex.name, method, dex.tokens, _known(found), columns)


def _known(found: dict[Figure, float]) -> dict[str, float]:
    return {figure.name: float(value) for figure, value in found.items() if not math.isnan(value)}


def _side_figures(name: str, side: SideReport) -> dict[Figure, float]:
    found = {figures.TOTAL_DEPTH[name]: side.depth, Figure(f"{name}.implied_fund"): side.implied_fund}
    if not side.headlines:
        return found
    raw, adjusted = side.headlines["raw"].risk, side.headlines["adjusted"].risk
    return found | {
        Figure(f"{name}.raw.sar"): raw.sar,
        Figure(f"{name}.raw.esar"): raw.esar,
        Figure(f"{name}.raw.tsar"): raw.tsar,
        Figure(f"{name}.raw.cost"): side.cost("raw"),
        Figure(f"{name}.raw.weighted_sar"): raw.weighted_sar,
        figures.SAR[name]: adjusted.sar,
        Figure(f"{name}.adjusted.esar"): adjusted.esar,
        figures.TSAR[name]: adjusted.tsar,
        figures.TOTAL_COST[name]: side.cost("adjusted"),
        Figure(f"{name}.adjusted.weighted_sar"): adjusted.weighted_sar,
    }


def _alert_figures(side: SideReport) -> dict[Figure, float]:
    if not side.headlines:
        return {}
    raw, adjusted = side.headlines["raw"], side.headlines["adjusted"]
    least, most = min(raw.sar_range.least, raw.risk.sar), max(raw.sar_range.most, raw.risk.sar)
    steady = math.isfinite(most) and most - least <= STEADY_WITHIN * raw.risk.sar
    return {
        figures.RAW_SAR_RANGE.least: raw.sar_range.least,
        figures.RAW_SAR_RANGE.most: raw.sar_range.most,
        figures.SAR_RANGE.least: adjusted.sar_range.least,
        figures.SAR_RANGE.most: adjusted.sar_range.most,
        figures.TSAR_RANGE.least: adjusted.tsar_range.least,
        figures.TSAR_RANGE.most: adjusted.tsar_range.most,
        figures.STEADY_RAW_SAR: raw.risk.sar if steady else math.nan,
    }


def _columns(whole: AllTokens) -> dict[Column, Floats]:
    """With an entry for each token of every dex."""
    inputs = whole.inputs
    columns = {
        figures.MID: inputs.mid,
        figures.OPEN_INTEREST: inputs.stress.fresh_open_interest,
        figures.STRESS_NOTIONAL: inputs.stress.fresh_notional,
        figures.OPEN_INTEREST_CAP: inputs.open_interest_cap,
        figures.MAX_LEVERAGE: inputs.max_leverage,
        figures.BACKSTOP_POSITION: inputs.backstop_position,
    }
    for side, table in whole.tables.items():
        columns |= _side_columns(side, table)
    return columns | _alert_columns(whole.tables[inputs.settings.side]) | _two_sided(whole) | _forced(whole)


def _side_columns(side: str, table: TokenTable) -> dict[Column, Floats]:
    return {
        figures.RAW[side]: table.raw,
        figures.ADJUSTED[side]: table.adjusted,
        figures.SEEN_DEPTH[side]: table.depth,
        figures.SIDE_HHI[side]: table.hhi,
        figures.SIDE_TOP_SHARE[side]: table.top_share,
    }


def _two_sided(whole: AllTokens) -> dict[Column, Floats]:
    """For the rules that watch both sides of one token."""
    bids, asks = (whole.tables[side].slippage["adjusted"] for side in SIDES)
    return {
        **{figures.SEEN_NEAR_DEPTH[side]: depth for side, depth in whole.inputs.near_depths.items()},
        **{figures.SEEN_FAR_DEPTH[side]: depth for side, depth in whole.inputs.far_depths.items()},
        figures.WORSE_SIDE_RANGE.least: np.maximum(bids.least, asks.least),
        figures.WORSE_SIDE_RANGE.most: np.maximum(bids.most, asks.most),
    }


def _forced(whole: AllTokens) -> dict[Column, Floats]:
    """At the rule's move, on each book without its largest provider: a wall is there to be pulled."""
    move = whole.inputs.forced_move
    if move is None:
        return {}
    bids, asks = (whole.forced(side, move, without_top=True) for side in SIDES)
    is_known = whole.inputs.positions.live & ~whole.inputs.books.missing
    return {
        figures.POSITIONS_KNOWN: whole.inputs.positions.coverage,
        figures.FORCED_NOTIONAL["bid"]: bids.notional,
        figures.FORCED_NOTIONAL["ask"]: asks.notional,
        figures.BAD_DEBT["bid"]: bids.deficit,
        figures.BAD_DEBT["ask"]: asks.deficit,
        figures.BAD_DEBT_FLOOR["bid"]: bids.least_deficit,
        figures.BAD_DEBT_FLOOR["ask"]: asks.least_deficit,
        figures.LEAST_BAD_DEBT: np.fmax(bids.least_deficit, asks.least_deficit),
        figures.MOST_BAD_DEBT: np.where(is_known, np.maximum(bids.deficit, asks.deficit), np.nan),
    }


def _alert_columns(table: TokenTable) -> dict[Column, Floats]:
    return {
        figures.HHI_RANGE.least: table.concentration.hhi.least,
        figures.HHI_RANGE.most: table.concentration.hhi.most,
        figures.TOP_SHARE_RANGE.least: table.concentration.top_share.least,
        figures.TOP_SHARE_RANGE.most: table.concentration.top_share.most,
        figures.OWNERS_KNOWN: table.coverage,
        figures.STEADY_DEPTH: table.steady_depth,
    }
