"""Metrics of one dex over time, on the side that alerts use. Each also gets the label `dex`."""

import math

from sar_monitor.facts import figures
from sar_monitor.regime import Regime
from sar_monitor.web.metrics.metric import Metric, single

REGIME: list[Metric[Regime]] = [
    single(
        "sar_usual_slippage_at_risk_ratio",
        "The median of adjusted SaR at this kind of hour.",
        lambda r: r.usual.figure(figures.STEADY_SAR),
    ),
    single(
        "sar_capacity_ratio",
        "Depth for each dollar of open interest, as a share of what is usual. 1 is usual.",
        lambda r: r.capacity.value if r.capacity else math.nan,
    ),
    single(
        "sar_liquidity_ratio",
        "The median token's depth over its own usual depth. 1 is usual.",
        lambda r: r.for_show.liquidity,
    ),
    single("sar_level_ratio", "The mean of raw SaR over the trend's window.", lambda r: r.trend.level),
    single("sar_dispersion_over_time_ratio", "Its standard deviation over that window.", lambda r: r.trend.dispersion),
    single(
        "sar_dispersion_across_tokens_ratio",
        "The standard deviation of the tokens' raw slippage.",
        lambda r: r.for_show.spread,
    ),
    single(
        "sar_volatility_ratio",
        "The standard deviation of raw SaR over the window's last 24th.",
        lambda r: r.trend.volatility,
    ),
    single(
        "sar_trend_ratio",
        "The fitted change of raw SaR over the window, as a share of its level.",
        lambda r: r.trend.rise,
    ),
    single(
        "sar_trend_coverage_ratio",
        "The share of that window that has data. The trend needs 90%.",
        lambda r: r.trend.coverage,
    ),
    single(
        "sar_jump_ratio",
        "The change of raw SaR since the start of the jump's window.",
        lambda r: r.jump.rise if r.jump else math.nan,
    ),
    single(
        "sar_depth_drawdown_ratio",
        "The fall of smoothed depth from its peak.",
        lambda r: r.drawdown.fall if r.drawdown else math.nan,
    ),
    single(
        "sar_tokens_above_warning",
        "Tokens whose adjusted slippage is over the warning threshold.",
        lambda r: r.for_show.above_warning,
    ),
    single(
        "sar_portfolio_total_slippage_at_risk_usd",
        "Adjusted TSaR with the tail's correlations, by a proxy: falls in open interest.",
        lambda r: r.for_show.portfolio_tsar,
    ),
    single(
        "sar_optimal_insurance_fund_usd",
        "A high quantile of the last day's sampled deficit. It covers the sampled positions only.",
        lambda r: r.for_show.optimal_fund,
    ),
    Metric(
        "sar_token_persistent_tail",
        "Advice to tighten limits: 1 if the token spent half of the last day in the tail.",
        ("token",),
        lambda r: (((token,), flag) for token, flag in r.for_show.persistent.items()),
    ),
    Metric(
        "sar_token_tail_time_ratio",
        "The share of the last day that the token spent in the tail.",
        ("token",),
        lambda r: (((token,), share) for token, share in r.for_show.tail_time.items()),
    ),
]
