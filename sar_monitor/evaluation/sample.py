"""A dex's report reduced to named figures: what history stores, and all that a rule needs to reach its answer.

The names are part of the database format. Add to them, and never change what one means.
Those that start with a side, as in `bid.raw.sar`, are kept for each. The rest are of the side that alerts use.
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
from sar_monitor.facts import Method, Sample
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
    """The sample with each side's `deficit`, which takes a pass over every position and is needed once a minute."""
    deficits = {f"{name}.deficit": side.deficit for name, side in dex.sides.items()}
    return replace(sample, figures=sample.figures | _known(deficits))


def _sample(dex: DexReport, time: float, method: Method, of_all_dexes: dict[str, Floats]) -> Sample:
    rows = dex.listing.rows
    figures = {
        "fund": dex.fund,
        "backstop": dex.backstop,
        "age": dex.listing.age,
        "position_coverage": dex.whole.inputs.positions.coverage_of(rows),
        "positions_run_for": dex.whole.inputs.positions.run_for[rows].max(initial=0),
        **_alert_figures(dex.alerting),
    }
    if dex.listed:
        figures |= {"priced": dex.priced, "stale": len(dex.tokens) - dex.priced}
    if dex.idle:
        figures["idle"] = 1
    for name, side in dex.sides.items():
        figures |= {f"{name}.{key}": value for key, value in _side_figures(side).items()}

    columns = {name: values[rows] for name, values in of_all_dexes.items()}
    headline = dex.alerting.headlines.get("adjusted")
    priced = dex.whole.tables[dex.alert_side].priced[rows]
    columns["in_tail"] = np.where(priced, headline.risk.tail if headline else np.nan, np.nan)
    return Sample(time, dex.name, method, dex.tokens, _known(figures), columns)


def _known(figures: dict[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in figures.items() if not math.isnan(value)}


def _side_figures(side: SideReport) -> dict[str, float]:
    figures = {"depth": side.depth, "implied_fund": side.implied_fund}
    for basis, headline in side.headlines.items():
        figures |= {
            f"{basis}.sar": headline.risk.sar,
            f"{basis}.esar": headline.risk.esar,
            f"{basis}.tsar": headline.risk.tsar,
            f"{basis}.cost": side.cost(basis),
            f"{basis}.weighted_sar": headline.risk.weighted_sar,
        }
    return figures


def _alert_figures(side: SideReport) -> dict[str, float]:
    if not side.headlines:
        return {}
    raw, adjusted = side.headlines["raw"], side.headlines["adjusted"]
    least, most = min(raw.sar_range.least, raw.risk.sar), max(raw.sar_range.most, raw.risk.sar)
    steady = math.isfinite(most) and most - least <= STEADY_WITHIN * raw.risk.sar
    return {
        "raw_sar.least": raw.sar_range.least,
        "raw_sar.most": raw.sar_range.most,
        "sar.least": adjusted.sar_range.least,
        "sar.most": adjusted.sar_range.most,
        "tsar.least": adjusted.tsar_range.least,
        "tsar.most": adjusted.tsar_range.most,
        "steady_sar": raw.risk.sar if steady else math.nan,
    }


def _columns(whole: AllTokens) -> dict[str, Floats]:
    """With an entry for each token of every dex."""
    inputs, stress = whole.inputs, whole.inputs.stress
    columns = {"mid": inputs.mid, "open_interest": stress.fresh_open_interest, "stress_notional": stress.fresh_notional}
    for side, table in whole.tables.items():
        columns |= {f"{side}.{key}": values for key, values in _side_columns(table).items()}
    return columns | _alert_columns(whole.tables[inputs.settings.side]) | _two_sided(whole) | _forced(whole)


def _side_columns(table: TokenTable) -> dict[str, Floats]:
    return {
        "raw": table.raw,
        "adjusted": table.adjusted,
        "depth": table.depth,
        "hhi": table.hhi,
        "top_share": table.top_share,
    }


def _two_sided(whole: AllTokens) -> dict[str, Floats]:
    """For the rules that watch both sides of one token."""
    bids, asks = (whole.tables[side].slippage["adjusted"] for side in SIDES)
    return {
        **{f"{side}.wide_depth": depth for side, depth in whole.inputs.wide_depths.items()},
        "either.least": np.maximum(bids.least, asks.least),  # the adjusted slippage of the worse side
        "either.most": np.maximum(bids.most, asks.most),
    }


def _forced(whole: AllTokens) -> dict[str, Floats]:
    """At the rule's move, on each book without its largest provider: a wall is there to be pulled."""
    move = whole.inputs.forced_move
    if move is None:
        return {}
    bids, asks = (whole.forced(side, move, without_top=True) for side in SIDES)
    is_known = whole.inputs.positions.live & ~whole.inputs.books.missing
    return {
        "position_coverage": whole.inputs.positions.coverage,
        "bid.forced_notional": bids.notional,
        "ask.forced_notional": asks.notional,
        "bid.forced_deficit": bids.deficit,
        "ask.forced_deficit": asks.deficit,
        "bid.forced_least": bids.least_deficit,
        "ask.forced_least": asks.least_deficit,
        "forced.least": np.fmax(bids.least_deficit, asks.least_deficit),  # of the worse side
        "forced.most": np.where(is_known, np.maximum(bids.deficit, asks.deficit), np.nan),
    }


def _alert_columns(table: TokenTable) -> dict[str, Floats]:
    return {
        "hhi.least": table.concentration.hhi.least,
        "hhi.most": table.concentration.hhi.most,
        "top_share.least": table.concentration.top_share.least,
        "top_share.most": table.concentration.top_share.most,
        "coverage": table.coverage,
        "steady_depth": table.steady_depth,
    }
