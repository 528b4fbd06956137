"""Metrics of the advice on one dex's limits. Each also gets the label `dex`."""

from sar_monitor.regime import Limits
from sar_monitor.web.metrics.metric import Metric, PerToken

LIMITS: list[Metric[Limits]] = [
    Metric(
        "sar_token_advised_open_interest_usd",
        "The most open interest whose stress order stays within the maintenance margin, on the thin book.",
        ("token",),
        lambda limits: [PerToken(limits.tokens, limits.advised_open_interest)],
    ),
    Metric(
        "sar_token_advised_leverage",
        "The highest leverage whose maintenance margin covers the stress order's slippage on the thin book.",
        ("token",),
        lambda limits: [PerToken(limits.tokens, limits.advised_leverage)],
    ),
    Metric(
        "sar_token_open_interest_cap_usd",
        "The exchange's cap on open interest. Only HIP-3 dexes publish one.",
        ("token",),
        lambda limits: [PerToken(limits.tokens, limits.cap)],
    ),
]
