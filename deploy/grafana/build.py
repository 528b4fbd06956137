# ruff: noqa: E501
"""Writes the dashboards in dashboards/. Edit this, then run `make dashboards`.

Grafana paints missing data in a panel's base colour and carries old values forward. So every base colour here is
neutral, tiles use instant queries, and lines break at gaps.
"""

import json
from pathlib import Path

SOURCE = {"type": "prometheus", "uid": "${datasource}"}
ME = 'instance="$instance"'
DEX = f'{ME}, dex="$dex"'
SIDE = f'{DEX}, side="$side"'
ADJUSTED = f'{SIDE}, basis="adjusted"'
TOKEN = f'{DEX}, token="$token"'
BOOK = f'{TOKEN}, side="$side"'
MOVED = f'{DEX}, move="$move"'
RATIO, USD, COUNT = "percentunit", "currencyUSD", "short"


def panel(kind, title, meaning, unit, queries, width, height, **defaults):
    instant = kind != "timeseries"
    targets = [
        {
            "refId": chr(65 + place),
            "datasource": SOURCE,
            "expr": expr,
            "legendFormat": legend,
            "instant": instant,
            "range": not instant,
        }
        for place, (legend, expr) in enumerate(queries.items())
    ]
    neutral = {"unit": unit, "noValue": "no data", "thresholds": steps()}
    return {
        "type": kind,
        "title": title,
        "description": meaning,
        "datasource": SOURCE,
        "gridPos": {"w": width, "h": height},
        "targets": targets,
        "fieldConfig": {"defaults": neutral | defaults, "overrides": []},
    }


def steps(*colours):
    rising = [{"color": colour, "value": value} for value, colour in colours]
    return {"mode": "absolute", "steps": [{"color": "text", "value": None}, *rising]}


def tile(title, meaning, unit, expr, *colours, width=4, legend="", **defaults):
    found = panel(
        "stat",
        title,
        meaning,
        unit,
        {legend: expr},
        width,
        4,
        thresholds=steps(*colours),
        color={"mode": "thresholds"},
        **defaults,
    )
    reduce = {"calcs": ["last"], "fields": "", "values": False}
    return found | {
        "options": {"reduceOptions": reduce, "graphMode": "none", "textMode": "name" if legend else "value"}
    }


def lines(title, meaning, unit, queries, width=12, logarithmic=False, height=8):
    custom = {
        "spanNulls": False,
        "scaleDistribution": {"type": "log", "log": 10} if logarithmic else {"type": "linear"},
    }
    found = panel(
        "timeseries", title, meaning, unit, queries, width, height, custom=custom, color={"mode": "palette-classic"}
    )
    for name, colour in (("warning", "gray"), ("critical", "text")):  # a calm market may always be past both
        if name in queries:
            dashed = [
                {"id": "color", "value": {"mode": "fixed", "fixedColor": colour}},
                {"id": "custom.lineStyle", "value": {"fill": "dash", "dash": [6, 6]}},
            ]
            found["fieldConfig"]["overrides"].append(
                {"matcher": {"id": "byName", "options": name}, "properties": dashed}
            )
    return found


def table(title, meaning, columns, width=12, link=None):
    """`columns` gives each column's unit and query. Rows are joined on the labels that the queries keep."""
    found = panel("table", title, meaning, COUNT, {name: expr for name, (_, expr) in columns.items()}, width, 9)
    for target in found["targets"]:
        target["format"] = "table"
    names = {f"Value #{chr(65 + place)}": name for place, name in enumerate(columns)} | {"Value": next(iter(columns))}
    found["transformations"] = [
        {"id": "merge", "options": {}},
        {"id": "organize", "options": {"excludeByName": {"Time": True}, "renameByName": names}},
    ]
    properties = {name: [{"id": "unit", "value": unit}] for name, (unit, _) in columns.items()}
    if link:
        properties["token"] = [{"id": "links", "value": [{"title": "Open this token", "url": link}]}]
    found["fieldConfig"]["overrides"] = [
        {"matcher": {"id": "byName", "options": name}, "properties": each} for name, each in properties.items()
    ]
    return found | {"options": {"sortBy": [{"displayName": next(iter(columns)), "desc": True}]}}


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


def words(*meanings):
    options = {str(value): {"text": text, "color": colour} for value, (text, colour) in enumerate(meanings)}
    return [{"type": "value", "options": options}]


COST = f"sar_stress_cost_usd{{{ADJUSTED}}}"
USUAL_COST = f"quantile_over_time(0.5, {COST}[7d])"
TOKEN_COST = f"(sar_token_slippage_ratio{{{ADJUSTED}}} * on (token) sar_token_stress_notional_usd{{{DEX}}})"


def costliest(metric):
    return f"max by (token) ({metric} and on (token) topk(10, {TOKEN_COST}))"


OVERVIEW = [
    # The answer.
    lines("Capacity", "Depth for each dollar of open interest, against what is usual at this kind of hour; 100% is usual. It pages under the dashed lines.", RATIO, {"capacity": f"sar_capacity_ratio{{{DEX}}}", "warning": threshold("CapacityLow"), "critical": threshold("CapacityCritical")}, 24, height=6),
    tile("Cost of liquidating", "What liquidating a share of every token's open interest would cost now. The share is risk.beta, a tenth by default. Tokens without fresh data are left out.", USD, COST, width=6),
    tile("Cost against usual", "That cost over its median of the last week, as far as Prometheus has it; 100% is usual.", RATIO, f"{COST} / {USUAL_COST}", width=6, decimals=0),
    tile("Against thresholds", "Whether adjusted SaR is over a threshold, on the side that alerts use. It is orange or red only while that alert is loud.", COUNT, LEVEL, mappings=words(("below", "green"), ("above, quiet", "text"), ("warning", "orange"), ("critical", "red"))),
    tile("Tokens priced", "The share of tokens with fresh data; with too few, the headline is withheld.", RATIO, f'sum(sar_tokens{{{DEX}, state="priced"}}) / sum(sar_tokens{{{DEX}}})', (0, "red"), (0.8, "orange"), (0.95, "green")),
    tile("Data", "Whether these figures come from an exchange or from the demo's simulator.", COUNT, f"sar_simulated{{{ME}}}", mappings=words(("exchange", "text"), ("SIMULATED", "purple"))),
    # Whether it is usual.
    lines("Cost over time", "The cost of liquidating, with the worst scrape in each step so that a short collapse shows on a long chart.", USD, {"cost": COST, "worst": f"max_over_time({COST}[$__rate_interval])"}, 8),
    lines("SaR", "Slippage-at-Risk is the slippage that all but the worst 5% of tokens stay within, by default. Here it is raw and adjusted for concentration, against the alert thresholds and the usual value on the side that alerts use. A gap is missing data.", RATIO, {"{{basis}}": f"sar_slippage_at_risk_ratio{{{SIDE}}}", "worst": f"max_over_time({SAR}[$__rate_interval])", "usual": f"sar_usual_slippage_at_risk_ratio{{{DEX}}}", **LIMITS}, 8),
    lines("Liquidity", "The median token's depth over its own usual depth; 100% is usual.", RATIO, {"liquidity": f"sar_liquidity_ratio{{{DEX}}}"}, 8),
    # The cause.
    table("Costliest tokens", "The ten tokens whose stress orders would cost most.", {"Cost": (USD, costliest(TOKEN_COST)), "Adjusted": (RATIO, costliest(f"sar_token_slippage_ratio{{{ADJUSTED}}}")), "Open interest": (USD, costliest(OPEN_INTEREST)), "Depth": (USD, costliest(f"sar_token_depth_usd{{{SIDE}}}"))}, 14, TOKEN_LINK),
    table("Alerts", "How many alerts of each rule are loud, how many only stand as info, and how many answers are unknown for lack of data.", {"Loud": (COUNT, f'sum by (alertname) (sar_alerts_firing{{{DEX}, severity!="info"}})'), "Standing": (COUNT, f'sum by (alertname) (sar_alerts_firing{{{DEX}, severity="info"}})'), "Unknown": (COUNT, f"sum by (alertname) (sar_alerts_unknown{{{DEX}}})")}, 10),
    table("Who would be liquidated", "The tokens whose liquidations would leave most bad debt after the chosen move. Only tracked positions count, so these are floors: read them with the coverage.", {"Forced deficit": (USD, worst_forced(f"sar_token_forced_deficit_usd{{{MOVED}}}")), "Forced notional": (USD, worst_forced(f"sar_token_forced_notional_usd{{{MOVED}}}")), "Coverage": (RATIO, worst_forced(COVERAGE_BY_SIDE))}, 10, TOKEN_LINK),
    lines("Forced deficit and the backstop", "The bad debt of the chosen move in every token at once, against the capital that would take it over. A fall sells into the bids.", USD, {"{{side}}": f"sum by (side) (sar_token_forced_deficit_usd{{{MOVED}}})", "backstop": f"sar_backstop_usd{{{DEX}}}"}, 8, height=9),
    lines("Position coverage", "The share of open interest whose positions are tracked.", RATIO, {"coverage": COVERAGE}, 6, height=9),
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
    lines("Open interest", "Open interest, valued at the mid.", USD, {"open interest": f"sar_token_open_interest_usd{{{TOKEN}}}"}, 8),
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

PLAIN_LINK = {"icon": "dashboard", "tooltip": "", "asDropdown": False, "targetBlank": False}
VARIABLES = {
    "instance": "label_values(sar_build_info, instance)",
    "dex": f"label_values(sar_alerts_firing{{{ME}}}, dex)",
    "token": f"label_values(sar_token_attribution_info{{{DEX}}}, token)",
}


def variable(name):
    if name == "datasource":
        return {"name": name, "label": "Data source", "type": "datasource", "query": "prometheus"}
    if name == "side":
        return {"name": name, "type": "custom", "query": "bid,ask", "current": {"text": "bid", "value": "bid"}}
    if name == "move":
        return {"name": name, "type": "custom", "query": "0.02,0.05,0.1", "current": {"text": "0.05", "value": "0.05"}}
    return {"name": name, "type": "query", "datasource": SOURCE, "query": VARIABLES[name], "refresh": 2, "sort": 1}


def dashboard(name, title, panels, *variables):
    x = y = 0
    for number, each in enumerate(panels, start=1):
        each["id"], place = number, each["gridPos"]
        place |= {"x": x, "y": y}
        x, y = (0, y + place["h"]) if x + place["w"] == 24 else (x + place["w"], y)
    return {
        "uid": f"sar-{name}",
        "title": f"Slippage-at-Risk / {title}",
        "tags": ["sar-monitor"],
        "schemaVersion": 39,
        "timezone": "utc",
        "time": {"from": "now-6h", "to": "now"},
        "refresh": "30s",
        "templating": {"list": [variable(each) for each in ("datasource", "instance", *variables)]},
        "links": [
            {
                "type": "dashboards",
                "title": "sar-monitor",
                "tags": ["sar-monitor"],
                "includeVars": True,
                "keepTime": True,
                **PLAIN_LINK,
            }
        ],
        "panels": panels,
    }


DASHBOARDS = {
    "overview": dashboard("overview", "Overview", OVERVIEW, "dex", "side", "move"),
    "token": dashboard("token", "Token", TOKEN_PANELS, "dex", "side", "token", "move"),
    "health": dashboard("health", "Monitor health", HEALTH),
}

if __name__ == "__main__":
    for name, content in DASHBOARDS.items():
        (Path(__file__).parent / "dashboards" / f"{name}.json").write_text(json.dumps(content, indent=2) + "\n")
