// One portfolio: what closing its positions would cost, on which books, and which positions cost most.

import { alertCards, loudest } from "./alerts.js";
import { api } from "./api.js";
import { badge, card, grid, html, link, note, showInPlace, stat } from "./dom.js";
import { UNKNOWN, count, percent, usd, wholePercent } from "./format.js";
import { overTime } from "./history.js";
import { portfolioLink, tokenLink } from "./route.js";

const COST = {
  title: "Exit cost",
  format: usd,
  lines: [
    { key: "exit_cost_usd", label: "Today's books", tone: "main" },
    { key: "thin_exit_cost_usd", label: "Thin books", tone: "second" },
    { key: "without_top_provider_exit_cost_usd", label: "Without top providers", tone: "peak" },
  ],
};
const SIZE = {
  title: "Positions and equity",
  format: usd,
  lines: [{ key: "notional_usd", label: "Positions", tone: "main" }, { key: "equity_usd", label: "Equity", tone: "second" }],
};
const HEADS = [
  "Token", "Cost", "Position", "Slippage", "Thin book", "Without top", "Of depth", "Unfilled", "Within 0.5%", "To liquidation",
];
const ABOUT = "The costliest first. Longs are sold into the bids, and shorts are bought from the asks.";
const TERMS = [
  "Of depth is the position against the others' orders near the price. Unfilled is what the book cannot take at all. ",
  "Within 0.5% is how much could be closed at that slippage. To liquidation is the move of the price that would do it.",
];

const alertsOf = (name, alerts) => alerts.filter(({ labels }) => labels.portfolio === name);

/** The overview's sentence for each portfolio. */
export function portfolioAnswers(portfolios, alerts) {
  return portfolios.map((portfolio) => {
    const name = link(portfolioLink(portfolio.name), portfolio.name);
    const tone = loudest(alertsOf(portfolio.name, alerts));
    return html("p", { class: "portfolio" }, sentence(portfolio, name, tone));
  });
}

function sentence(portfolio, name, tone) {
  const { exit_cost_usd: cost, known_exit_cost_usd: known, share_of_equity: share, positions, unpriced } = portfolio;
  if (cost == null) {
    const floor = known > 0 && [" It is at least ", html("b", { class: tone }, usd(known)), "."];
    return ["The cost of closing ", name, " is unknown now, because fresh data is missing.", floor];
  }
  if (!positions.length) return [name, " has no positions."];
  if (positions.length === unpriced.length) return ["None of the positions of ", name, " is on a watched market."];
  return [
    "Closing ", name, " would cost ", html("b", { class: tone }, usd(cost)), " now",
    share != null && `, or ${percent(share)} of its equity`, ".",
    againstLimit(portfolio),
    unpriced.length > 0 && ` That leaves out ${count(unpriced.length, "unpriced position")}.`,
  ];
}

function againstLimit({ exit_cost_usd: cost, max_exit_cost_usd: limit }) {
  return limit != null && ` That is ${cost > limit ? "over" : "within"} its limit of ${usd(limit)}.`;
}

export function portfolioPage(name) {
  const answer = card(null, null, { id: "summary", wide: true, controls: html("h1", {}, name) });
  const alertViews = alertCards({ portfolio: name });
  const headline = card(null, null, { id: "headline", wide: true });
  const table = card("Positions", ABOUT, { id: "holdings", wide: true });
  const past = overTime({ portfolio: name }, [COST, SIZE]);

  /** Gives the banner's text, if there should be one. */
  async function refresh(status) {
    const present = api(`portfolios/${encodeURIComponent(name)}`, { history: false });
    const [portfolio, { alerts }] = await Promise.all([present, api("alerts")]);
    const own = alertsOf(name, alerts);
    const tone = loudest(own);

    answer.show(html("p", { class: "lead" }, sentence(portfolio, "this portfolio", tone)), caveats(portfolio));
    alertViews.update(own, status, portfolio.time);
    headline.show(tiles(portfolio, tone));
    showInPlace(table, portfolio.positions.length ? [grid(HEADS, portfolio.positions.map(row)), note(TERMS)] : "None known.");
    const limit = { value: portfolio.max_exit_cost_usd, label: "limit", tone: tone ?? "info" };
    past.update(portfolio.time, portfolio, { exit_cost_usd: [limit] });
    return null;
  }

  const elements = [answer.element, alertViews.loud, headline.element, table.element, ...past.elements, alertViews.standing];
  return { title: name, elements, refresh };
}

function caveats({ positions, warnings, unfilled_usd: unfilled }) {
  const unpriced = positions.filter(({ why_unpriced }) => why_unpriced);
  const reasons = [...new Set(unpriced.map(({ why_unpriced }) => why_unpriced))];
  const tokensOf = (reason) => unpriced.filter(({ why_unpriced }) => why_unpriced === reason).map(({ token }) => token);
  return [
    unfilled > 0 && html("p", {}, `The books cannot take ${usd(unfilled)} of it at all.`),
    reasons.map((reason) => html("p", {}, badge("unpriced", "unknown"), ` ${tokensOf(reason).join(", ")}: ${reason}.`)),
    warnings.map((warning) => html("p", {}, badge("warning", "warning"), " ", warning)),
  ];
}

function tiles(portfolio, tone) {
  const { exit_cost_usd: cost, exit_cost_lower_usd: least, exit_cost_upper_usd: most } = portfolio;
  const { max_exit_cost_usd: limit, share_of_notional: share } = portfolio;
  const meanings = {
    now: `Without its own orders.${cost == null ? "" : ` It lies between ${usd(least)} and ${usd(most)}.`}`,
    thin: "What each token's book keeps in the worst tenth of its hours.",
    withoutTop: "Today's books, each without its largest other provider. It is unknown until each has a known one.",
    notional: `Longs plus shorts.${share == null ? "" : ` The cost is ${percent(share)} of that.`}`,
    limit: "It pages above this. Without one, it pages when the cost is far over its usual.",
  };
  return html("div", { class: "stats six" },
    stat("On today's books", usd(cost), meanings.now, tone),
    stat("On thin books", usd(portfolio.thin_exit_cost_usd), meanings.thin),
    stat("Without top providers", usd(portfolio.without_top_provider_exit_cost_usd), meanings.withoutTop),
    stat("Positions", usd(portfolio.notional_usd), meanings.notional),
    stat("Equity", usd(portfolio.equity_usd), "Of all its accounts."),
    stat("Limit", usd(limit), meanings.limit));
}

function row(position) {
  const { token, position_usd: value, why_unpriced: why, liquidation_distance: distance } = position;
  const isShort = value < 0;
  return [
    why ? [token, " ", badge("unpriced", "unknown")] : link(tokenLink(token, isShort ? "ask" : "bid"), token),
    usd(position.exit_cost_usd),
    value == null ? UNKNOWN : `${usd(Math.abs(value))} ${isShort ? "short" : "long"}`,
    percent(position.slippage),
    usd(position.thin_exit_cost_usd),
    usd(position.without_top_provider_exit_cost_usd),
    wholePercent(position.depth_share),
    usd(position.unfilled_usd),
    usd(position.closable_usd),
    distance === Infinity ? "never" : wholePercent(distance),
  ];
}
