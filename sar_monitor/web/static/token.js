// One token, and why it has its number.

import { levelTone } from "./alerts.js";
import { chart, legend, linear, timeChart } from "./charts.js";
import { api, badge, card, facts, html, note, number, percent, shortPercent, stat, svg, tokenLink, tone, usd } from "./dom.js";
import { history } from "./history.js";
import { largestPositions, tokenLiquidations } from "./positions.js";

const SOURCES = {
  node: "Exact, from a node's order-level book.",
  sampled: "Estimated from sampled accounts. What is not attributed counts as countless small makers.",
  order_count: "No owners are known, so this is a floor from the number of orders at each price.",
};

export function tokenPage(name, sideName, redraw) {
  const past = history({ token: name, side: sideName }, redraw);
  const size = html("input", { placeholder: "USD, such as 2.5M", "aria-label": "Order size", required: "" });
  const sides = html("nav", {}, [["bid", "Selling into bids"], ["ask", "Buying from asks"]].map(([side, label]) =>
    html("a", { href: `${tokenLink(name)}/${side}`, "aria-current": side === sideName ? "true" : null }, label)));
  const cards = {
    headline: card(null, null, { wide: true, controls: [html("h1", {}, name), sides] }),
    liquidations: tokenLiquidations(name),
    positions: largestPositions(),
    curve: card("The book and the stress order", "Size against distance from mid. The shading is where within its bucket it may rest.", { wide: true }),
    haircut: card("The haircut", "Why adjusted slippage is above raw."),
    providers: card("Top providers", "Shares of the size resting near the mid."),
    slippage: card("Slippage over time", "Times are UTC. A gap is missing data.", { controls: past.picker }),
    depth: card("Depth over time", "Dollars resting near the mid."),
    more: card("Beside the headline", "The paper's extensions. A dash means too little data."),
    whatIf: card("What if", "Walk this side of the book for another size.", { controls: html("form", { onsubmit: ask }, size, html("button", {}, "Price it")) }),
  };

  async function ask(event) {
    event.preventDefault();
    try {
      const walk = await api("what-if/slippage", { token: name, side: sideName, size: size.value });
      const answer = `${usd(walk.size_usd)} slips ${percent(walk.slippage)} (${percent(walk.slippage_lower)} to ${percent(walk.slippage_upper)}), and ${percent(walk.fill_ratio, 0)} of it fills.`;
      cards.whatIf.show(html("p", { id: "answer" }, walk.priced ? answer : "There is too little fresh data to price that."));
    } catch (failure) {
      cards.whatIf.show(html("p", { class: "critical" }, failure.message));
    }
  }

  async function refresh(status) {
    const [token, { alerts }] = await Promise.all([api(`tokens/${encodeURIComponent(name)}`), api("alerts")]);
    const side = token[sideName];
    const series = await past.until(token.time, side);
    showHeadline(cards.headline, token, side, status.risk, levelTone(alerts, token.dex) ? status.thresholds : {});
    showCurve(cards.curve, token, side, status.risk);
    await cards.liquidations.refresh(token);
    cards.positions.update(token);
    showOwners(cards, token, side);
    timeChart(cards.slippage, series, [["adjusted_slippage", "Adjusted", "main"], ["slippage", "Raw", "second"]], shortPercent);
    timeChart(cards.depth, series, [["depth_usd", "Depth", "main"]], usd);
    showExtensions(cards.more, token, side);
    return side.priced ? null : "This token is stale: there is too little fresh data to price it.";
  }

  return { title: name, elements: Object.values(cards).map((each) => each.element), refresh };
}

function showHeadline(view, token, side, risk, thresholds) {
  view.show(
    html("p", {}, token.advice.persistent_tail && [badge("persistently in the tail", "info"), " "], token.advice.few_providers && badge("under 5 effective providers", "info")),
    html("div", { class: "stats" },
      stat("Adjusted slippage", percent(side.adjusted_slippage), `haircut ${percent(side.haircut, 0)}`, tone(side.adjusted_slippage, thresholds)),
      stat("Raw slippage", percent(side.slippage), side.priced && `${percent(side.slippage_lower)} to ${percent(side.slippage_upper)}`),
      stat("Stress order", usd(token.stress_notional_usd), `${percent(side.fill_ratio, 0)} fills`),
      stat("Open interest", usd(token.open_interest_usd), `the book supports ${usd(side.supported_open_interest_usd)}`),
      stat(`Depth within ${shortPercent(risk.band)}`, usd(side.depth_usd)),
      stat("Effective providers", number(side.effective_providers), `source: ${token.attribution}`)));
}

function showCurve(view, token, side, { horizon }) {
  const all = side.depth_curve.filter((slice) => slice.near <= (horizon ?? 1)), order = token.stress_notional_usd;
  if (!all.length || !side.priced) return view.show(note(side.priced ? "This side of the book is empty." : "No fresh book."));
  const reach = 1.4 * (all.find((slice) => slice.usd >= order) ?? all.at(-1)).far;
  const across = linear(Math.min(reach, horizon ?? 1), shortPercent, 6), slices = all.filter((slice) => slice.near < across.ticks.at(-1));
  const up = linear(Math.max(1.1 * order, slices.at(-1).usd), usd);
  view.show(chart(view, "Depth curve", across, up, ({ x, y, level, post }) => {
    const below = (i) => y(slices[i - 1]?.usd ?? 0);
    return [
      slices.map((slice, i) => svg("rect", { class: "area main", x: x(slice.near), width: x(slice.far) - x(slice.near), y: y(slice.usd), height: below(i) - y(slice.usd) })),
      svg("path", { class: "line main", d: `M${x(0)} ${y(0)}${slices.map((slice, i) => `L${x(slice.near)} ${below(i)}L${x(slice.far)} ${y(slice.usd)}`).join("")}` }),
      level(order, `stress order ${usd(order)}`, "critical"),
      post(side.slippage, `average ${percent(side.slippage)}`, "warning"),
    ];
  }), legend([["Cumulative size, valued at the mid", "main"]]));
}

function showOwners({ haircut, providers }, token, side) {
  const terms = token.haircut_settings;
  haircut.show(facts([
    [`Few providers: ${terms.provider_sensitivity} \u00d7 max(0, ${terms.target_providers} / ${number(side.effective_providers)} \u2212 1)`, percent(side.haircut_terms.few_providers, 1)],
    [`Dominance: ${terms.dominance_sensitivity} \u00d7 max(0, ${percent(side.top_provider_share, 1)} \u2212 ${shortPercent(terms.top_share_threshold)})`, percent(side.haircut_terms.dominance, 1)],
    [html("b", {}, "Haircut"), html("b", {}, percent(side.haircut, 1))],
  ]), note(SOURCES[token.attribution]));
  const named = side.providers.slice(0, 5).map(({ account, share }) => [html("code", { title: account }, `${account.slice(0, 10)}\u2026${account.slice(-6)}`), percent(share, 1)]);
  providers.show(named.length ? facts([...named, ["Attributed in all", percent(side.attribution_coverage, 1)]]) : note("No owners are known."));
}

function showExtensions(view, token, side) {
  view.show(facts([
    ["Extra slippage without the top provider", percent(side.withdrawal_haircut, 0)],
    ["Spoofing score", percent(token.spoofing.score, 0)],
    ["Total haircut", percent(side.total_haircut, 0)],
    [`Average leverage of ${token.positions.sampled} sampled positions`, number(token.positions.average_leverage)],
    ["Cascade slippage", percent(side.cascade_slippage)],
    ["Deficit of sampled positions", usd(side.sampled_deficit_usd)],
    ["Time in the tail, last day", percent(token.tail_time, 0)],
  ]));
}
