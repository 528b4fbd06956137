"""Reports as plain JSON values."""

import math
from typing import Any

from sar_monitor import risk
from sar_monitor.alerts import Alert, Group, labels_of, silence_of
from sar_monitor.clock import rfc3339
from sar_monitor.config import AlertSettings, Silence
from sar_monitor.evaluation import SIDES, DexReport, SideReport, what_if
from sar_monitor.evaluation.table import Basis
from sar_monitor.facts import Split, Usual, figures
from sar_monitor.monitor import Step
from sar_monitor.regime import Regime
from sar_monitor.rules import Rule
from sar_monitor.rules.walls import wall_in
from sar_monitor.text import figure

Json = dict[str, Any]


def snapshot(step: Step, wall: float) -> Json:
    """Every figure of one evaluation, as /api/v1/snapshot gives it."""
    return {
        "time": rfc3339(wall),
        "dexes": {name: _dex(dex, step.regimes[name]) for name, dex in step.report.dexes.items()},
    }


def _dex(dex: DexReport, regime: Regime) -> Json:
    over_time = {
        "usual_adjusted_sar": regime.usual.figure(figures.STEADY_SAR),
        "usual_stress_cost_usd": regime.usual.figure(figures.STEADY_COST[dex.alert_side]),
        "usual_depth_usd": regime.usual.figure(figures.TOTAL_DEPTH[dex.alert_side]),
        "history_seconds": regime.memory,
        "capacity": regime.capacity.value if regime.capacity else math.nan,
        "liquidity": regime.for_show.liquidity,
        "level": regime.trend.level,
        "dispersion_over_time": regime.trend.dispersion,
        "dispersion_across_tokens": regime.for_show.spread,
        "volatility": regime.trend.volatility,
        "trend": regime.trend.rise,
        "jump": regime.jump.rise if regime.jump else math.nan,
        "depth_drawdown": regime.drawdown.fall if regime.drawdown else math.nan,
        "smoothed_depth_usd": regime.drawdown.now if regime.drawdown else math.nan,
        "tokens_above_warning": regime.for_show.above_warning,
        "portfolio_tsar_usd": regime.for_show.portfolio_tsar,
        "optimal_insurance_fund_usd": regime.for_show.optimal_fund,
    }
    return headlines(dex) | {
        "over_time": {name: figure(value) for name, value in over_time.items()},
        "tokens": [token(dex, regime.usual, place) for place in range(len(dex.tokens))],
    }


def headlines(dex: DexReport) -> Json:
    """A dex's totals, without its tokens or its past."""
    return {
        "alert_side": dex.alert_side,
        "idle_reason": dex.idle_reason,
        "priced": dex.priced,
        "stale": len(dex.tokens) - dex.priced,
        "insurance_fund_usd": figure(dex.fund),
        "backstop_usd": figure(dex.backstop),
        "position_coverage": figure(dex.positions.total_coverage),
        "sides": {name: _side(dex, side) for name, side in dex.sides.items()},
    }


def _side(dex: DexReport, side: SideReport) -> Json:
    return {
        "raw": _headline(dex, side, "raw"),
        "adjusted": _headline(dex, side, "adjusted"),
        "implied_insurance_fund_usd": figure(side.implied_fund),
        "depth_usd": figure(side.depth),
        "sampled_deficit_usd": figure(side.deficit),
        "sampled_adl_residual_usd": figure(side.adl_residual),
    }


def _headline(dex: DexReport, side: SideReport, basis: Basis) -> Json | None:
    headline = side.headlines.get(basis)
    if headline is None:
        return None
    return {
        "stress_cost_usd": figure(side.cost(basis)),
        **_split(side.splits[basis].total()),
        "sar": figure(headline.risk.sar),
        "sar_at_least": side.sar_is_floor(basis),
        "sar_lower": figure(headline.sar_bounds.least),
        "sar_upper": figure(headline.sar_bounds.most),
        "esar": figure(headline.risk.esar),
        "tsar_usd": figure(headline.risk.tsar),
        "oi_weighted_sar": figure(headline.risk.weighted_sar),
        "tail": [name for name, in_tail in zip(dex.tokens, headline.risk.tail, strict=True) if in_tail],
    }


def _split(split: Split) -> Json:
    return {"book_cost_usd": figure(split.book), "unfilled_usd": figure(split.unfilled), "at_least": split.at_least}


def _wall(dex: DexReport, usual: Usual, place: int) -> Json | None:
    """The larger one, if both sides have one."""
    walls = []
    for side in SIDES:
        table = dex.sides[side].table
        share, depth = float(table.concentration.top_share.least[place]), float(table.steady_depth[place])
        walls.append(wall_in(side, share, depth, float(usual.column(figures.DEPTH[side])[place])))
    wall = max(filter(None, walls), default=None)
    if wall is None:
        return None
    without = dex.without_top(place, wall.side, wall.share)
    return {
        "side": wall.side,
        "account": without.account,
        "usd": figure(wall.usd),
        "slippage_without": figure(without.slippage),
        "stress_cost_without_usd": figure(without.slippage * float(dex.stress_notional[place])),
        "at_least_without": without.at_least,
        "depth_without_usd": figure(wall.usd / wall.share - wall.usd),
        "resting_without_usd": figure(without.resting),
    }


def token(dex: DexReport, usual: Usual, place: int) -> Json:
    return {
        "token": dex.tokens[place],
        "mid": figure(dex.mid[place]),
        "open_interest_usd": figure(dex.open_interest[place]),
        "stress_notional_usd": figure(dex.stress_notional[place]),
        "usual_open_interest_usd": figure(usual.column(figures.OPEN_INTEREST)[place]),
        "usual_stress_cost_usd": figure(usual.column(figures.COST)[place]),
        "backstop_usd": figure(dex.token_backstop[place]),
        "backstop_position_usd": figure(dex.backstop_position[place]),
        "attribution": dex.sources[place],
        "wall": _wall(dex, usual, place),
        "spoofing": {part: figure(values[place]) for part, values in vars(dex.spoofing).items()},
        "positions": {
            "sampled": int(dex.positions.count[place]),
            "notional_usd": figure(dex.positions.notional[place]),
            "coverage": figure(dex.positions.coverage[place]),
            "cap_usd": figure(dex.positions.cap[place]),
            "average_leverage": figure(dex.positions.leverage[place]),
        },
        **{name: _token_side(side, place) | _usual_side(usual, name, place) for name, side in dex.sides.items()},
    }


def _usual_side(usual: Usual, side: str, place: int) -> Json:
    return {
        "usual_adjusted_slippage": figure(usual.column(figures.ADJUSTED[side])[place]),
        "usual_depth_usd": figure(usual.column(figures.DEPTH[side])[place]),
    }


def _token_side(side: SideReport, place: int) -> Json:
    table, extensions = side.table, side.extensions
    return {
        "priced": bool(table.priced[place]),
        "slippage": figure(table.raw[place]),
        "slippage_lower": figure(table.lower[place]),
        "slippage_upper": figure(table.upper[place]),
        "adjusted_slippage": figure(table.adjusted[place]),
        "stress_cost_usd": figure(float(table.adjusted[place]) * float(side.stress_notional[place])),
        **_split(side.splits["adjusted"].of(place)),
        "fill_ratio": figure(table.fill[place]),
        "depth_usd": figure(table.depth[place]),
        "haircut": figure(table.haircut[place]),
        "effective_providers": figure(1 / table.hhi[place]),
        "top_provider_share": figure(table.top_share[place]),
        "attribution_coverage": figure(table.coverage[place]),
        "withdrawal_haircut": figure(extensions.withdrawal_haircut[place]),
        "total_haircut": figure(extensions.total_haircut[place]),
        "cascade_slippage": figure(extensions.cascade[place]),
        "supported_open_interest_usd": figure(extensions.supported_open_interest[place]),
        "sampled_liquidated_usd": figure(extensions.liquidated[place]),
        "sampled_deficit_usd": figure(extensions.deficit[place]),
    }


def explained_token(dex: DexReport, regime: Regime, row: int) -> Json:
    """A token's figures, and what they come from."""
    name, view = dex.tokens[row], token(dex, regime.usual, row)
    terms = dex.inputs.settings.haircut.model_dump()
    terms["target_providers"] = float(dex.inputs.target_providers[row])
    for side in SIDES:
        table = dex.sides[side].table
        few = float(risk.haircut(table.effective_providers[row], 0, **terms))
        view[side] |= {
            "haircut_terms": {"few_providers": figure(few), "dominance": figure(max(table.haircut[row] - few, 0))},
            "providers": [provider._asdict() for provider in dex.owners[side].providers(row)],
            "depth_curve": [point._asdict() for point in what_if.depth_curve(dex, row, side)],
        }
    few_providers = dex.few_providers[row]
    advice = {
        "persistent_tail": regime.for_show.persistent.get(name),
        "few_providers": None if math.isnan(few_providers) else bool(few_providers),
    }
    return view | {
        "haircut_settings": terms,
        "tail_time": figure(regime.for_show.tail_time.get(name, math.nan)),
        "advice": advice,
    }


def walk(walked: risk.Slippage | None) -> Json:
    """The cost of one order, which is None if the book cannot price it."""
    if walked is None:
        return {"priced": False, "slippage": None, "slippage_lower": None, "slippage_upper": None, "fill_ratio": None}
    return {
        "priced": True,
        "slippage": figure(walked.estimate[0]),
        "slippage_lower": figure(walked.lower[0]),
        "slippage_upper": figure(walked.upper[0]),
        "fill_ratio": figure(walked.fill[0]),
    }


def _silenced(silence: Silence | None) -> Json | None:
    return {"reason": silence.reason, "until": rfc3339(silence.until)} if silence else None


def _changes_in(alert: Alert, rule: Rule) -> float | None:
    """Seconds until a pending alert fires or a clearing one ends, if its rule's answer stays as it is."""
    if alert.held is None or alert.verdict is None:
        return None
    wait = rule.keep_firing_for if alert.state == "firing" else rule.for_
    return max(0.0, wait - alert.held)


def alerts(group: Group, muted_by: str | None, settings: AlertSettings, wall: float) -> list[Json]:
    rule = settings.rule(group.rule)
    return [
        {
            "labels": labels_of(group, alert.token),
            "state": alert.state,
            "unknown": alert.verdict is None,
            "clearing": alert.state == "firing" and alert.verdict is False,
            "changes_in_seconds": _changes_in(alert, rule),
            "smoothing_seconds": rule.smoothing,
            "muted": muted_by is not None,
            "muted_by": muted_by,
            "standing": group.standing,
            "silenced": _silenced(silence_of(group, alert.token, settings, wall)),
            "since": None if alert.starts_at is None else rfc3339(alert.starts_at),
            "annotations": group.annotations_of(alert),
        }
        for alert in sorted(group.alerts.values(), key=lambda alert: -alert.weight)
    ]
