"""Metrics of one dex's report. Each also gets the label `dex`."""

from collections.abc import Callable
from itertools import product

from sar_monitor.evaluation import SIDES, DexReport, Headline, SideReport
from sar_monitor.evaluation.extensions.forced import MOVES, Forced
from sar_monitor.evaluation.positions import Positions
from sar_monitor.risk.arrays import Floats
from sar_monitor.web.metrics.metric import Metric, PerToken, Rows, single

DexMetric = Metric[DexReport]


def _headline(name: str, meaning: str, pick: Callable[[Headline], float]) -> DexMetric:
    def read(dex: DexReport) -> Rows:
        for side, report in dex.sides.items():
            for basis, headline in report.headlines.items():
                yield (side, basis), pick(headline)

    return Metric(name, meaning, ("side", "basis"), read)


def _per_side(name: str, meaning: str, pick: Callable[[SideReport], float]) -> DexMetric:
    return Metric(name, meaning, ("side",), lambda dex: [((side,), pick(each)) for side, each in dex.sides.items()])


def _per_token(name: str, meaning: str, pick: Callable[[DexReport], Floats]) -> DexMetric:
    return Metric(name, meaning, ("token",), lambda dex: [_each(dex, pick(dex))])


def _of_positions(name: str, meaning: str, pick: Callable[[Positions], Floats]) -> DexMetric:
    return _per_token(name, meaning, lambda dex: pick(dex.whole.inputs.positions)[dex.listing.rows])


def _per_token_side(name: str, meaning: str, pick: Callable[[SideReport], Floats]) -> DexMetric:
    def read(dex: DexReport) -> Rows:
        for side in SIDES:
            yield _each(dex, pick(dex.sides[side]), side)

    return Metric(name, meaning, ("token", "side"), read)


def _variants(name: str, meaning: str, label: str, columns: tuple[str, ...]) -> DexMetric:
    """Several columns of the token table, each under a label value that is the column's name."""

    def read(dex: DexReport) -> Rows:
        for side in SIDES:
            for column in columns:
                yield _each(dex, getattr(dex.sides[side].table, column), side, column)

    return Metric(name, meaning, ("token", "side", label), read)


def _each(dex: DexReport, values: Floats, *labels: str) -> PerToken:
    return PerToken(dex.tokens, values, labels)


def _forced(name: str, meaning: str, pick: Callable[[Forced], Floats]) -> DexMetric:
    def read(dex: DexReport) -> Rows:
        for side, move in product(SIDES, MOVES):
            yield _each(dex, pick(dex.whole.forced(side, move))[dex.listing.rows], side, f"{move:g}")

    return Metric(name, meaning, ("token", "side", "move"), read)


def _token_states(dex: DexReport) -> Rows:
    return [(("priced",), dex.priced), (("stale",), len(dex.tokens) - dex.priced)] if dex.listed else []


def _stress_cost(dex: DexReport) -> Rows:
    return [((side, basis), report.cost(basis)) for side, report in dex.sides.items() for basis in report.headlines]


def _sar_bounds(dex: DexReport) -> Rows:
    for side, report in dex.sides.items():
        for basis, headline in report.headlines.items():
            yield (side, basis, "lower"), headline.sar_bounds.least
            yield (side, basis, "upper"), headline.sar_bounds.most


def _spoofing_parts(dex: DexReport) -> Rows:
    for part in ("cancel_rate", "retreat_rate", "asymmetry"):
        yield _each(dex, getattr(dex.spoofing, part), part)


def _sources(dex: DexReport) -> Rows:
    return ((labels, 1) for labels in zip(dex.tokens, dex.sources, strict=True))


MARKET: list[DexMetric] = [
    Metric(
        "sar_stress_cost_usd",
        "What every priced token's stress order would cost, together.",
        ("side", "basis"),
        _stress_cost,
    ),
    _headline(
        "sar_slippage_at_risk_ratio", "SaR: the slippage that alpha of the tokens stay within.", lambda h: h.risk.sar
    ),
    Metric(
        "sar_slippage_at_risk_bound_ratio",
        "Bounds on SaR over all tokens, stale ones included.",
        ("side", "basis", "bound"),
        _sar_bounds,
    ),
    _headline("sar_expected_slippage_at_risk_ratio", "ESaR: the mean slippage of the tail.", lambda h: h.risk.esar),
    _headline("sar_total_slippage_at_risk_usd", "TSaR: the tail's slippage in dollars.", lambda h: h.risk.tsar),
    _headline(
        "sar_oi_weighted_slippage_at_risk_ratio",
        "The slippage that alpha of open interest stays within.",
        lambda h: h.risk.weighted_sar,
    ),
    _per_side(
        "sar_implied_insurance_fund_usd", "Adjusted TSaR times the deficit multiplier.", lambda s: s.implied_fund
    ),
    _per_side("sar_exchange_depth_usd", "Dollars resting within the band, over all tokens.", lambda s: s.depth),
    single(
        "sar_insurance_fund_usd", "The insurance fund: the HLP vault's value, or the configured one.", lambda d: d.fund
    ),
    Metric("sar_alert_side_info", "The side that alerts use.", ("side",), lambda d: [((d.alert_side,), 1)]),
    Metric("sar_tokens", "Tokens priced and stale, on the side that alerts use.", ("state",), _token_states),
    _variants(
        "sar_token_slippage_ratio", "The stress order's average distance from mid.", "basis", ("raw", "adjusted")
    ),
    _variants("sar_token_slippage_bound_ratio", "Bounds on raw slippage.", "bound", ("lower", "upper")),
    _per_token_side(
        "sar_token_fill_ratio", "The share of the stress order filled within the horizon.", lambda s: s.table.fill
    ),
    _per_token_side("sar_token_depth_usd", "Dollars resting within the band.", lambda s: s.table.depth),
    _per_token_side("sar_token_haircut_ratio", "The concentration haircut.", lambda s: s.table.haircut),
    _per_token_side("sar_token_effective_providers", "1 / HHI within the band.", lambda s: s.table.effective_providers),
    _per_token_side(
        "sar_token_top_provider_share_ratio", "The largest provider's share of the band.", lambda s: s.table.top_share
    ),
    _per_token_side(
        "sar_token_attribution_coverage_ratio",
        "The share of the band whose owners are known.",
        lambda s: s.table.coverage,
    ),
    _per_token("sar_token_open_interest_usd", "Open interest at the mid.", lambda d: d.open_interest),
    _per_token("sar_token_stress_notional_usd", "The stress order, Q.", lambda d: d.stress_notional),
    _per_token_side(
        "sar_token_withdrawal_haircut_ratio",
        "How much slippage grows without the top provider.",
        lambda s: s.extensions.withdrawal_haircut,
    ),
    _per_token_side(
        "sar_token_total_haircut_ratio",
        "The concentration haircut plus the spoofing term.",
        lambda s: s.extensions.total_haircut,
    ),
    _per_token_side(
        "sar_token_cascade_slippage_ratio",
        "Raw slippage, raised for the leverage of sampled positions.",
        lambda s: s.extensions.cascade,
    ),
    _per_token_side(
        "sar_token_supported_open_interest_usd",
        "The largest open interest that the book supports at the warning threshold.",
        lambda s: s.extensions.supported_open_interest,
    ),
    _per_token_side(
        "sar_token_sampled_deficit_usd",
        "The bad debt that sampled positions would leave at the stress price.",
        lambda s: s.extensions.deficit,
    ),
    _per_side("sar_sampled_deficit_usd", "The same, over all tokens.", lambda s: s.deficit),
    _per_side(
        "sar_sampled_adl_residual_usd",
        "What the insurance fund would leave of that for auto-deleveraging.",
        lambda s: s.adl_residual,
    ),
    _per_token(
        "sar_token_few_providers",
        "Advice to tighten limits: 1 if the token has under 5 effective providers.",
        lambda d: d.few_providers,
    ),
    single("sar_backstop_usd", "The capital of the accounts that take over liquidations.", lambda d: d.backstop),
    _per_token(
        "sar_token_backstop_usd",
        "The same for one token: 0 on a HIP-3 dex if the token allows no cross margin.",
        lambda d: d.token_backstop,
    ),
    _per_token(
        "sar_backstop_position_usd",
        "What the backstop holds of the token, negative for a short.",
        lambda d: d.backstop_position,
    ),
    _forced(
        "sar_token_forced_notional_usd",
        "The tracked positions that a move of the mark would liquidate.",
        lambda f: f.notional,
    ),
    _forced("sar_token_forced_deficit_usd", "The bad debt of selling them all into today's book.", lambda f: f.deficit),
    _of_positions(
        "sar_token_position_coverage_ratio",
        "The share of open interest that is tracked.",
        lambda p: p.coverage,
    ),
    _of_positions("sar_token_sampled_positions", "How many positions are in the sample.", lambda p: p.count),
    _of_positions("sar_token_position_cap_usd", "The 95th percentile of their sizes.", lambda p: p.cap),
    _of_positions("sar_token_average_leverage", "Their effective leverage, weighted by size.", lambda p: p.leverage),
    _per_token(
        "sar_token_spoofing_score_ratio",
        "The mean of the spoofing signs that the token's source can show.",
        lambda d: d.spoofing.score,
    ),
    Metric("sar_token_spoofing_part_ratio", "Each of those signs.", ("token", "part"), _spoofing_parts),
    Metric("sar_token_attribution_info", "Where the token's concentration comes from.", ("token", "source"), _sources),
]
