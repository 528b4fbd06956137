// One side of one token's book: its shape, who provides it, and what another order would cost.

import { api } from "./api.js";
import { chart, legend, linear } from "./charts.js";
import { address, card, facts, html, note, svg } from "./dom.js";
import { number, percent, shortPercent, usd, wholePercent } from "./format.js";
import { question } from "./question.js";

const PROVIDERS_SHOWN = 5;
const SOURCES = {
  node: "Exact, from a node's order-level book.",
  sampled: "Estimated from sampled accounts. What is not attributed counts as countless small makers.",
  order_count: "No owners are known, so this is a floor from the number of orders at each price.",
};
const CURVE = "Size by distance from the price. The exchange groups distant orders into ranges, which are shaded.";

export function bookCards(name, sideName) {
  const curve = card("The book and the stress order", CURVE, { wide: true });
  const haircut = card("The haircut", "A book in few hands can vanish, so this share is added to raw slippage.");
  const providers = card("Top providers", "The accounts with most size resting near the price.");
  const size = { name: "size", label: "Order size", placeholder: "such as 2.5M" };
  const asked = question([size], "Price it", async (given) => {
    whatIf.show(given.size && priceOf(await api("what-if/slippage", { token: name, side: sideName, ...given })));
  });
  const whatIf = card("What if", "Walk this side of the book for another size, in dollars.", { controls: asked.form });

  function refresh(token, { horizon }) {
    const side = token[sideName];
    curve.show(depthCurve(curve.body, side, token.stress_notional_usd, horizon ?? 1));
    haircut.show(haircutTerms(side, token.haircut_settings), note(SOURCES[token.attribution]));
    providers.show(topProviders(side));
    return asked.refresh();
  }

  return { elements: [curve, haircut, providers, whatIf].map((each) => each.element), refresh };
}

function priceOf(walk) {
  if (!walk.priced) return html("p", { id: "answer" }, "There is too little fresh data to price that.");
  const bounds = `${percent(walk.slippage_lower)} to ${percent(walk.slippage_upper)}`;
  const slips = `${usd(walk.size_usd)} slips ${percent(walk.slippage)} (${bounds}) before any haircut`;
  return html("p", { id: "answer" }, `${slips}, and ${wholePercent(walk.fill_ratio)} of it fills.`);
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
      post(side.slippage, `average ${percent(side.slippage)}`, "info"),
    ];
  }

  return [
    chart(container, "Depth curve", across, up, draw),
    legend([{ label: "Cumulative size, valued at the mid", tone: "main" }]),
  ];
}

function haircutTerms(side, settings) {
  const shortfall = `${settings.target_providers} / ${number(side.effective_providers)} \u2212 1`;
  const excess = `${percent(side.top_provider_share, 1)} \u2212 ${shortPercent(settings.top_share_threshold)}`;
  const { few_providers, dominance } = side.haircut_terms;
  return facts([
    [`Few providers: ${settings.provider_sensitivity} \u00d7 max(0, ${shortfall})`, percent(few_providers, 1)],
    [`Dominance: ${settings.dominance_sensitivity} \u00d7 max(0, ${excess})`, percent(dominance, 1)],
    [html("b", {}, "Haircut"), html("b", {}, percent(side.haircut, 1))],
  ]);
}

function topProviders(side) {
  if (!side.providers.length) return note("No owners are known.");
  const largest = side.providers.slice(0, PROVIDERS_SHOWN);
  const named = largest.map(({ account, share }) => [address(account), percent(share, 1)]);
  return facts([...named, ["Attributed in all", percent(side.attribution_coverage, 1)]]);
}
