// One side of one token's book: its shape, who provides it, what another order would cost, and the paper's terms.

import { api } from "./api.js";
import { chart, legend, linear } from "./charts.js";
import { address, card, facts, html, note, svg } from "./dom.js";
import { UNKNOWN, number, percent, shortPercent, usd, wholePercent } from "./format.js";
import { TAKERS } from "./liquidations.js";
import { question } from "./question.js";
import { atLeast } from "./token-answer.js";
import { wallOn } from "./wall.js";

const PROVIDERS_SHOWN = 5;
const SOURCES = {
  node: "Exact, from a node's order-level book.",
  sampled: "Estimated from sampled accounts. What is not attributed counts as countless small makers.",
  order_count: "No owners are known, so this is a floor from the number of orders at each price.",
};
const CURVE = "Size by distance from the price. The exchange groups distant orders into ranges, which are shaded.";

/** `orders` are the cards about the book itself, and `details` those with the paper's terms. */
export function bookCards(name, sideName) {
  const curve = card("The book and the stress order", CURVE, { wide: true });
  const providers = card("Top providers", "The accounts with most size resting near the price.");
  const terms = card("From the book to the number", "A dash means too little data.", { id: "terms", wide: true });
  const size = { name: "size", label: "Order size", placeholder: "such as 2.5M" };
  let latest = null;
  const asked = question([size], "Price it", async (given) => {
    const walk = given.size && (await api("what-if/slippage", { token: name, side: sideName, ...given }));
    whatIf.show(walk && priceOf(walk, latest.token, sideName));
  });
  const whatIf = card("What if", "Walk this side of the book for another size, in dollars.", { controls: asked.form });

  function refresh(token, risk) {
    latest = { token, horizon: risk.horizon ?? 1 };
    redraw();
    return asked.refresh();
  }

  function redraw() {
    if (!latest) return;
    const { token, horizon } = latest;
    const side = token[sideName];
    const wall = wallOn(token, sideName);
    const onWall = () => wall && note(restsOn(wall));
    curve.show(depthCurve(curve.body, side, token.stress_notional_usd, horizon), onWall());
    providers.show(topProviders(side), note(SOURCES[token.attribution]));
    terms.show(onWall(), facts([...slippageTerms(side), ...haircutTerms(side, token), ...extensions(token, side)]));
  }

  return { orders: [curve.element, whatIf.element, providers.element], details: terms.element, refresh, redraw };
}

export function restsOn(wall, subject = "These figures") {
  const without = `depth is ${usd(wall.depth_without_usd)} and slippage ${percent(wall.slippage_without)}`;
  return `${subject} rest on a wall of ${usd(wall.usd)}. Without it, ${without}.`;
}

function priceOf(walk, token, side) {
  if (!walk.priced) return html("p", { id: "answer" }, "There is too little fresh data to price that.");
  const unfilled = walk.size_usd * (1 - walk.fill_ratio);
  const isShort = walk.fill_ratio < 1;
  const wall = wallOn(token, side);
  return html("p", { id: "answer" },
    `${usd(walk.size_usd)} slips ${slippageWithBounds(walk, isShort)} before any haircut. `,
    isShort ? `${usd(unfilled)} of it finds no ${TAKERS[side]}.` : "All of it fills.",
    wall && ` That rests on a wall of ${usd(wall.usd)}: without it, ${usd(wall.unfilled(walk.size_usd))} does not fill.`);
}

/** Where the horizon decides, there is no upper bound. */
function slippageWithBounds({ slippage, slippage_lower: lower, slippage_upper: upper }, isFloor) {
  if (slippage == null) return UNKNOWN;
  return isFloor ? `at least ${percent(lower)}` : `${percent(slippage)} (${percent(lower)} to ${percent(upper)})`;
}

/** It reaches a little past where the stress `order`, in dollars, is filled. Each slice is a box. */
function depthCurve(container, side, order, horizon) {
  if (!side.priced) return note("No fresh book.");
  const withinHorizon = side.depth_curve.filter((slice) => slice.near <= horizon);
  if (!withinHorizon.length) return note("This side of the book is empty.");

  const lastNeeded = withinHorizon.find((slice) => slice.usd >= order) ?? withinHorizon.at(-1);
  const across = linear(Math.min(1.4 * lastNeeded.far, horizon), shortPercent, 6);
  const slices = withinHorizon.filter((slice) => slice.near <= across.ticks.at(-1));
  const up = linear(Math.max(1.1 * order, slices.at(-1).usd), usd);

  function draw({ x, y, level, post }) {
    const boxes = slices.map((slice, place) => ({
      left: x(slice.near),
      right: x(slice.far),
      top: y(slice.usd),
      bottom: y(slices[place - 1]?.usd ?? 0),
    }));
    const diagonals = boxes.map(({ left, right, top, bottom }) => `L${left} ${bottom}L${right} ${top}`);
    return [
      boxes.map(({ left, right, top, bottom }) =>
        svg("rect", { class: "area main", x: left, width: right - left, y: top, height: bottom - top })),
      svg("path", { class: "line main", d: `M${x(0)} ${y(0)}${diagonals.join("")}` }),
      level(order, `stress order ${usd(order)}`, "peak"),
      post(side.slippage, `average ${atLeast(side)}${percent(side.slippage)}`, "info"),
    ];
  }

  return [
    chart(container, "Depth curve", across, up, draw),
    legend([{ label: "Cumulative size, valued at the mid", tone: "main" }]),
  ];
}

function slippageTerms(side) {
  return [
    ["Raw slippage of the stress order", slippageWithBounds(side, side.at_least)],
    ["Share of it that the book fills", wholePercent(side.fill_ratio)],
    ["Adjusted slippage, with the haircut", `${atLeast(side)}${percent(side.adjusted_slippage)}`],
  ];
}

/** A haircut of nothing is no finding while the owners of the book are unknown. */
function haircutTerms(side, { haircut_settings: settings }) {
  if (!side.haircut && !side.providers.length) return [["Haircut", "unknown: no owners are known yet"]];
  if (side.haircut === 0) return [["Haircut", "none: the known owners are many enough"]];
  const shortfall = `${settings.target_providers} / ${number(side.effective_providers)} \u2212 1`;
  const excess = `${percent(side.top_provider_share, 1)} \u2212 ${shortPercent(settings.top_share_threshold)}`;
  const { few_providers, dominance } = side.haircut_terms;
  return [
    ["Haircut, since a book in few hands can vanish", percent(side.haircut, 1)],
    [`For few providers: ${settings.provider_sensitivity} \u00d7 max(0, ${shortfall})`, percent(few_providers, 1)],
    [`For dominance: ${settings.dominance_sensitivity} \u00d7 max(0, ${excess})`, percent(dominance, 1)],
  ];
}

function extensions(token, side) {
  return [
    ["Extra slippage without the top provider", wholePercent(side.withdrawal_haircut)],
    ["Spoofing score", wholePercent(token.spoofing.score)],
    ["Haircut with spoofing", wholePercent(side.total_haircut)],
    [`Average leverage of ${token.positions.sampled} tracked positions`, number(token.positions.average_leverage)],
    ["Slippage if liquidations cascade", percent(side.cascade_slippage)],
    ["Time among the worst tokens, last day", wholePercent(token.tail_time)],
  ];
}

function topProviders(side) {
  if (!side.providers.length) return note("No owners are known.");
  const largest = side.providers.slice(0, PROVIDERS_SHOWN);
  const named = largest.map(({ account, share }) => [address(account), percent(share, 1)]);
  return facts([
    ...named,
    ["Attributed in all", percent(side.attribution_coverage, 1)],
    ["Effective providers: how many equal accounts that amounts to", number(side.effective_providers)],
  ]);
}
