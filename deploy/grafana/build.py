# ruff: noqa: E501
"""Writes the dashboards in dashboards/. Edit this, then run `make dashboards`."""

import json
from pathlib import Path

from panels import COUNT, RATIO, USD, choice, dashboard, label_values, lines, table, tile, words

ME = 'instance="$instance"'
DEX = f'{ME}, dex="$dex"'
SIDE = f'{DEX}, side="$side"'
ADJUSTED = f'{SIDE}, basis="adjusted"'
TOKEN = f'{DEX}, token="$token"'
BOOK = f'{TOKEN}, side="$side"'
MOVED = f'{DEX}, move="$move"'
PORTFOLIO = f'{ME}, portfolio="$portfolio"'


def threshold(rule):
    return f'sar_alert_threshold{{{ME}, alertname="{rule}"}}'


def in_tail(metric):
    tail = f"sar_token_slippage_ratio{{{ADJUSTED}}} > on (dex) group_left sar_slippage_at_risk_ratio{{{ADJUSTED}}}"
    return f"max by (token) ({metric} and on (token) ({tail}))"


SAR = f"sar_slippage_at_risk_ratio{{{ADJUSTED}}}"
LIMITS = {"warning": threshold("SlippageAtRiskHigh"), "critical": threshold("SlippageAtRiskCritical")}
ALERTING = f'(sar_slippage_at_risk_ratio{{{DEX}, basis="adjusted"}} and on (side) sar_alert_side_info{{{DEX}}})'
OVER = f"sum({ALERTING} > bool on () {LIMITS['warning']})"


def loud(severities, value):
    """`value` while a rule on the level of SaR fires at one of these severities, and otherwise nothing."""
    firing = f'sar_alerts_firing{{{DEX}, alertname=~"SlippageAtRisk(High|Critical)", severity=~"{severities}"}}'
    return f"(vector({value}) and on () sum({firing}) > 0)"


LEVEL = f"({loud('critical|error', 3)} or {loud('warning', 2)} or {OVER}) and on () {ALERTING}"


def worst_forced(metric):
    """A figure of each token and side, for the ten with the largest deficit at the chosen move."""
    worst = f"topk(10, sar_token_forced_deficit_usd{{{MOVED}}})"
    return f"max by (token, side) ({metric} and on (token, side) {worst})"


# Coverage has no side, so it borrows the labels of the deficit.
COVERAGE_BY_SIDE = (
    f"(sar_token_forced_notional_usd{{{MOVED}}} * 0 + on (token) group_left sar_token_position_coverage_ratio{{{DEX}}})"
)
OPEN_INTEREST = f"sar_token_open_interest_usd{{{DEX}}}"
COVERAGE = f"sum(sar_token_position_coverage_ratio{{{DEX}}} * on (token) {OPEN_INTEREST}) / sum({OPEN_INTEREST})"
TOKEN_LINK = "/d/sar-token?var-token=${__value.text:percentencode}&${datasource:queryparam}&${instance:queryparam}&${dex:queryparam}&${side:queryparam}&${move:queryparam}"


COST = f"sar_stress_cost_usd{{{ADJUSTED}}}"
TOKEN_COST = f"(sar_token_slippage_ratio{{{ADJUSTED}}} * on (token) sar_token_stress_notional_usd{{{DEX}}})"


def costliest(metric):
    return f"max by (token) ({metric} and on (token) topk(10, {TOKEN_COST}))"


def answer():
    """The row that opens every dashboard, as its sentence opens the status page."""
    cost = f'sar_stress_cost_usd{{{DEX}, basis="adjusted"}} and on (side) sar_alert_side_info{{{DEX}}}'
    return [
        tile("Cost of liquidating", "What liquidating a share of every token's open interest would cost now, on the side that alerts use. The share is risk.beta, a tenth by default. Tokens without fresh data are left out.", USD, cost, width=6),
        tile("Cost against usual", "That cost over what is usual at this kind of hour; 100% is usual. It is withheld when missing tokens would make it look low.", RATIO, f"sar_stress_cost_against_usual_ratio{{{DEX}}}", width=6, decimals=0),
        tile("Capacity", "Depth for each dollar of open interest, against what is usual at this kind of hour; 100% is usual.", RATIO, CAPACITY, width=6, decimals=0),
        tile("Data", "Whether these figures come from an exchange or from the demo's simulator.", COUNT, f"sar_simulated{{{ME}}}", width=6, mappings=words(("exchange", "text"), ("SIMULATED", "purple"))),
    ]  # fmt: skip


def most_over_advice(metric):
    return f"max by (token) ({metric} and on (token) topk(15, {OVER_ADVICE}))"


CAPACITY = f"sar_capacity_ratio{{{DEX}}}"
OVER_ADVICE = f"({OPEN_INTEREST} / on (token) sar_token_advised_open_interest_usd{{{DEX}}})"

OVERVIEW = [
    lines("Capacity over time", "Depth for each dollar of open interest; 100% is usual. It pages under the dashed lines.", RATIO, {"capacity": CAPACITY, "warning": threshold("CapacityLow"), "critical": threshold("CapacityCritical")}, 16, height=4),
    tile("Against thresholds", "Whether adjusted SaR is over a threshold, on the side that alerts use. It is orange or red only while that alert is loud.", COUNT, LEVEL, mappings=words(("below", "green"), ("above, quiet", "text"), ("warning", "orange"), ("critical", "red"))),
    tile("Tokens priced", "The share of tokens with fresh data; with too few, the headline is withheld.", RATIO, f'sum(sar_tokens{{{DEX}, state="priced"}}) / sum(sar_tokens{{{DEX}}})', (0, "red"), (0.8, "orange"), (0.95, "green")),
    # Whether it is usual.
    lines("Cost over time", "The cost of liquidating, with the worst scrape in each step so that a short collapse shows on a long chart.", USD, {"cost": COST, "worst": f"max_over_time({COST}[$__rate_interval])", "usual": f"sar_usual_stress_cost_usd{{{DEX}}} and on () sar_alert_side_info{{{SIDE}}}"}, 8),
    lines("SaR", "Slippage-at-Risk is the slippage that all but the worst 5% of tokens stay within, by default. Here it is raw and adjusted for concentration, against the alert thresholds and the usual value on the side that alerts use. A gap is missing data.", RATIO, {"{{basis}}": f"sar_slippage_at_risk_ratio{{{SIDE}}}", "worst": f"max_over_time({SAR}[$__rate_interval])", "usual": f"sar_usual_slippage_at_risk_ratio{{{DEX}}}", **LIMITS}, 8),
    lines("Liquidity", "The median token's depth over its own usual depth; 100% is usual.", RATIO, {"liquidity": f"sar_liquidity_ratio{{{DEX}}}"}, 8),
    # The cause.
    table("Costliest tokens", "The ten tokens whose stress orders would cost most.", {"Cost": (USD, costliest(TOKEN_COST)), "Adjusted": (RATIO, costliest(f"sar_token_slippage_ratio{{{ADJUSTED}}}")), "Open interest": (USD, costliest(OPEN_INTEREST)), "Depth": (USD, costliest(f"sar_token_depth_usd{{{SIDE}}}"))}, 14, TOKEN_LINK),
    table("Alerts", "How many alerts of each rule are loud, how many only stand as info, and how many answers are unknown for lack of data.", {"Loud": (COUNT, f'sum by (alertname) (sar_alerts_firing{{{DEX}, severity!="info"}})'), "Standing": (COUNT, f'sum by (alertname) (sar_alerts_firing{{{DEX}, severity="info"}})'), "Unknown": (COUNT, f"sum by (alertname) (sar_alerts_unknown{{{DEX}}})")}, 10),
    table("Who would be liquidated", "The tokens whose liquidations would leave most bad debt after the chosen move. Only tracked positions count, so these are floors: read them with the coverage.", {"Forced deficit": (USD, worst_forced(f"sar_token_forced_deficit_usd{{{MOVED}}}")), "Forced notional": (USD, worst_forced(f"sar_token_forced_notional_usd{{{MOVED}}}")), "Coverage": (RATIO, worst_forced(COVERAGE_BY_SIDE))}, 10, TOKEN_LINK),
    lines("Forced deficit and the backstop", "The bad debt of the chosen move in every token at once, against the capital that would take it over. A fall sells into the bids.", USD, {"{{side}}": f"sum by (side) (sar_token_forced_deficit_usd{{{MOVED}}})", "backstop": f"sar_backstop_usd{{{DEX}}}"}, 8, height=9),
    lines("Position coverage", "The share of open interest whose positions are tracked.", RATIO, {"coverage": COVERAGE}, 6, height=9),
    table("Limits advice", "The tokens whose open interest is furthest over what their thin books could carry. The advice is ours, and cautious, and it pages nobody. Only HIP-3 dexes publish caps.", {"Times the advice": (COUNT, most_over_advice(OVER_ADVICE)), "Open interest": (USD, most_over_advice(OPEN_INTEREST)), "Advised open interest": (USD, most_over_advice(f"sar_token_advised_open_interest_usd{{{DEX}}}")), "Cap": (USD, most_over_advice(f"sar_token_open_interest_cap_usd{{{DEX}}}")), "Advised leverage": (COUNT, most_over_advice(f"sar_token_advised_leverage{{{DEX}}}"))}, 24, TOKEN_LINK),
    # The paper's tail.
    tile("Adjusted SaR", "The slippage that all but the tail of tokens stay within, after the concentration haircut.", RATIO, SAR, width=8, decimals=2),
    tile("ESaR", "The mean adjusted slippage of the tail: the tokens above SaR.", RATIO, f"sar_expected_slippage_at_risk_ratio{{{ADJUSTED}}}", width=8, decimals=2),
    tile("TSaR", "The part of the cost that comes from the tail. With under 20 tokens there is no tail at the default alpha, and it is 0.", USD, f"sar_total_slippage_at_risk_usd{{{ADJUSTED}}}", width=8),
    table("The tail", "The tokens whose adjusted slippage is above SaR.", {"Adjusted": (RATIO, in_tail(f"sar_token_slippage_ratio{{{ADJUSTED}}}")), "Raw": (RATIO, in_tail(f'sar_token_slippage_ratio{{{SIDE}, basis="raw"}}')), "Stress order": (USD, in_tail(f"sar_token_stress_notional_usd{{{DEX}}}")), "Providers": (COUNT, in_tail(f"sar_token_effective_providers{{{SIDE}}}"))}, 14, TOKEN_LINK),
    lines("ESaR", "How bad the tail is, and not only where it starts.", RATIO, {"{{basis}}": f"sar_expected_slippage_at_risk_ratio{{{SIDE}}}"}, 10, height=9),
    lines("TSaR and the insurance fund", "The fund that today's books call for, against the real one, on a logarithmic scale.", USD, {"TSaR": f"sar_total_slippage_at_risk_usd{{{ADJUSTED}}}", "implied fund": f"sar_implied_insurance_fund_usd{{{SIDE}}}", "real fund": f"sar_insurance_fund_usd{{{DEX}}}"}, logarithmic=True),
    lines("Depth", "Dollars resting within the band, summed over tokens.", USD, {"{{side}}": f'sar_exchange_depth_usd{{{DEX}, side=~"bid|ask"}}'}),
]  # fmt: skip

TOKEN_PANELS = [
    tile("Adjusted slippage", "What the stress order would cost, after the concentration haircut.", RATIO, f'sar_token_slippage_ratio{{{BOOK}, basis="adjusted"}}', decimals=2),
    tile("Filled", "The share of the stress order that the book absorbs within the horizon.", RATIO, f"sar_token_fill_ratio{{{BOOK}}}", (0, "red"), (0.999, "text")),
    tile("Haircut", "How much concentration adds to raw slippage.", RATIO, f"sar_token_haircut_ratio{{{BOOK}}}"),
    tile("Source", "Where concentration comes from: node is exact, sampled an estimate, order_count a floor.", COUNT, f"sar_token_attribution_info{{{TOKEN}}}", legend="{{source}}"),
    tile("Attributed", "The share of the band whose owners are known.", RATIO, f"sar_token_attribution_coverage_ratio{{{BOOK}}}"),
    tile("Supported open interest", "The most open interest that this book could carry within the warning threshold.", USD, f"sar_token_supported_open_interest_usd{{{BOOK}}}"),
    lines("Slippage", "Raw slippage between its bounds, and adjusted slippage.", RATIO, {"{{basis}}": f"sar_token_slippage_ratio{{{BOOK}}}", "{{bound}} bound": f"sar_token_slippage_bound_ratio{{{BOOK}}}"}),
    lines("Depth", "Dollars resting within the band, against the stress order.", USD, {"{{side}}": f"sar_token_depth_usd{{{TOKEN}}}", "stress order": f"sar_token_stress_notional_usd{{{TOKEN}}}"}),
    lines("Open interest", "Open interest, valued at the mid, against the most that its thin book could carry.", USD, {"open interest": f"sar_token_open_interest_usd{{{TOKEN}}}", "advised": f"sar_token_advised_open_interest_usd{{{TOKEN}}}"}, 8),
    lines("Effective providers", "The number of equal providers that would be as concentrated as this book.", COUNT, {"providers": f"sar_token_effective_providers{{{BOOK}}}", "warning": threshold("FewProviders")}, 8),
    lines("Top provider", "The largest provider's share of the band.", RATIO, {"share": f"sar_token_top_provider_share_ratio{{{BOOK}}}", "critical": threshold("DominantProvider")}, 8),
    lines("Forced flow against depth", "The tracked positions that each move of the price would liquidate, against the dollars resting within the band.", USD, {"move of {{move}}": f"sar_token_forced_notional_usd{{{BOOK}}}", "depth": f"sar_token_depth_usd{{{BOOK}}}"}, 8),
    lines("Forced deficit and the backstop", "The bad debt of selling those positions into the book, against the capital that would take it over. It is a floor: read it with the coverage.", USD, {"{{side}}": f'sar_token_forced_deficit_usd{{{TOKEN}, move="$move"}}', "backstop": f"sar_token_backstop_usd{{{TOKEN}}}"}, 8),
    lines("Position coverage", "The share of this token's open interest whose positions are tracked.", RATIO, {"coverage": f"sar_token_position_coverage_ratio{{{TOKEN}}}"}, 8),
]  # fmt: skip

HEALTH = [
    tile("Last evaluation", "How long ago the market was last evaluated.", "s", f"time() - sar_last_evaluation_timestamp_seconds{{{ME}}}", (0, "green"), (45, "red"), width=6),
    tile("Storage", "Whether history and alert state are being written.", COUNT, f"sar_storage_up{{{ME}}}", width=6, mappings=words(("failing", "red"), ("writing", "green"))),
    tile("Settings", "Whether the last reload found a good file.", COUNT, f"sar_config_last_reload_successful{{{ME}}}", width=6, mappings=words(("reload failed", "red"), ("loaded", "green"))),
    tile("Version", "The release that is running.", COUNT, f"sar_build_info{{{ME}}}", width=6, legend="{{version}}"),
    lines("Freshness", "The age of the last good data from each socket and request.", "s", {"{{source}}": f"time() - sar_feed_last_data_timestamp_seconds{{{ME}}}"}),
    lines("Stale tokens", "Tokens left out of the headline for lack of fresh data.", COUNT, {"{{dex}}": f'sar_tokens{{{ME}, state="stale"}}'}),
    lines("Reconnects", "Reconnects in ten minutes; the exchange closes each socket about every three hours.", COUNT, {"{{socket}}": f"increase(sar_feed_reconnects_total{{{ME}}}[10m])"}, 8),
    lines("Dropped frames", "Frames and replies refused in ten minutes, by reason.", COUNT, {"{{reason}}": f"increase(sar_feed_dropped_total{{{ME}}}[10m])"}, 8),
    lines("Budgets", "Use of each of the exchange's per-address limits.", RATIO, {"{{budget}}": f"sar_feed_budget_used{{{ME}}} / sar_feed_budget_limit{{{ME}}}"}, 8),
    lines("Deliveries", "Attempts to reach each receiver in ten minutes, by result.", COUNT, {"{{receiver}} {{result}}": f"increase(sar_delivery_attempts_total{{{ME}}}[10m])"}, 8),
    lines("Undelivered", "Notifications that each receiver has yet to accept.", COUNT, {"{{receiver}}": f"sar_delivery_pending{{{ME}}}"}, 8),
    lines("Evaluation time", "How long one evaluation of every token takes.", "s", {"seconds": f"sar_evaluation_duration_seconds{{{ME}}}"}, 8),
]  # fmt: skip

EXIT_COST = f'sar_portfolio_exit_cost_usd{{{PORTFOLIO}, book="now"}}'
EXIT_LIMIT = f"sar_portfolio_exit_cost_limit_usd{{{PORTFOLIO}}}"
EQUITY = f"sar_portfolio_equity_usd{{{PORTFOLIO}}}"
NOTIONAL = f"sar_portfolio_notional_usd{{{PORTFOLIO}}}"
POSITION_COST = f"sar_portfolio_position_exit_cost_usd{{{PORTFOLIO}}}"

PORTFOLIO_PANELS = [
    tile("Exit cost", "What closing every position at once would cost on today's books, without the portfolio's own orders. A stale book or a failed poll makes it unknown.", USD, EXIT_COST),
    tile("Against equity", "That cost as a share of the portfolio's equity.", RATIO, f"{EXIT_COST} / on () ({EQUITY} > 0)", decimals=2),
    tile("Against its limit", "That cost over the one at which PortfolioExitCostHigh pages.", RATIO, f"{EXIT_COST} / on () {EXIT_LIMIT}", (1, "red"), decimals=0),
    tile("On thin books", "The cost on what each token's book keeps in the worst tenth of its hours.", USD, f'sar_portfolio_exit_cost_usd{{{PORTFOLIO}, book="thin"}}'),
    tile("Without top providers", "The cost on today's books, each without its largest other provider.", USD, f'sar_portfolio_exit_cost_usd{{{PORTFOLIO}, book="without_top_provider"}}'),
    tile("Unpriced positions", "Positions that have no price, such as those on a dex that is not watched.", COUNT, f"sar_portfolio_unpriced_positions{{{PORTFOLIO}}}", (1, "orange")),
    lines("Exit cost over time", "On each of the three books, against the limit. A gap is missing data.", USD, {"{{book}}": f"sar_portfolio_exit_cost_usd{{{PORTFOLIO}}}", "limit": EXIT_LIMIT}, 14, height=9),
    table("Positions", "What closing each position would cost on today's book.", {"Cost": (USD, f"max by (dex, token) ({POSITION_COST})"), "Share of the cost": (RATIO, f"max by (dex, token) ({POSITION_COST} / on () group_left {EXIT_COST})")}, 10),
    lines("Cost by position", "Which positions a rise came from.", USD, {"{{token}}": POSITION_COST}, 14),
    lines("Value and equity", "The value of the positions, long and short alike, and the equity behind them.", USD, {"positions": NOTIONAL, "equity": EQUITY}, 10),
]  # fmt: skip

WHERE = [label_values("sar_build_info", "instance"), label_values(f"sar_alerts_firing{{{ME}}}", "dex")]
SIDES = choice("side", ["bid", "ask"], "bid")
MOVES = choice("move", ["0.02", "0.05", "0.1"], "0.05")
TOKENS = label_values(f"sar_token_attribution_info{{{DEX}}}", "token")
PORTFOLIOS = label_values(f"sar_portfolio_unpriced_positions{{{ME}}}", "portfolio")

DASHBOARDS = {
    "overview": dashboard("overview", "Overview", answer() + OVERVIEW, [*WHERE, SIDES, MOVES]),
    "token": dashboard("token", "Token", answer() + TOKEN_PANELS, [*WHERE, SIDES, TOKENS, MOVES]),
    "portfolio": dashboard("portfolio", "Portfolio", answer() + PORTFOLIO_PANELS, [*WHERE, PORTFOLIOS]),
    "health": dashboard("health", "Monitor health", answer() + HEALTH, WHERE),
}

if __name__ == "__main__":
    for name, content in DASHBOARDS.items():
        (Path(__file__).parent / "dashboards" / f"{name}.json").write_text(json.dumps(content, indent=2) + "\n")
