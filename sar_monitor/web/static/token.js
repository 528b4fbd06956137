// One token, and why it has its number.

import { alertCards, levelTone, slippageTone } from "./alerts.js";
import { tokenAnswer } from "./token-answer.js";
import { api } from "./api.js";
import { bookCards } from "./book.js";
import { badge, card, facts, html, link, replace, stat } from "./dom.js";
import { number, percent, shortPercent, spaced, usd, wholePercent } from "./format.js";
import { overTime } from "./history.js";
import { tokenLimits } from "./limits.js";
import { largestPositions, tokenLiquidations } from "./positions.js";
import { tokenLink, withOptions } from "./route.js";
import { SIDE_NAMES } from "./table.js";
import { DEPTH, usualLevel } from "./time-chart.js";

const SLIPPAGE = {
  title: "Slippage",
  format: shortPercent,
  lines: [
    { key: "adjusted_slippage", label: "Adjusted", tone: "main" },
    { key: "slippage", label: "Raw", tone: "second" },
  ],
  extreme: { key: "worst_adjusted_slippage", label: "Worst" },
};

export function tokenPage(name, sideName) {
  const sides = html("nav", { "aria-label": "Side" });
  const title = html("div", { class: "controls" }, html("h1", {}, name), sides);
  const answer = card(null, null, { id: "summary", wide: true, controls: title });
  const alertViews = alertCards({ token: name });
  const headline = card(null, null, { id: "headline", wide: true });
  const liquidations = tokenLiquidations(name);
  const positions = largestPositions();
  const past = overTime({ token: name, side: sideName }, [SLIPPAGE, DEPTH]);
  const book = bookCards(name, sideName);
  const limits = tokenLimits();
  const more = card("Beside the headline", "The paper's extensions. A dash means too little data.");

  /** Gives the banner's text, if there should be one. */
  async function refresh(status) {
    const [token, { alerts }] = await Promise.all([api(`tokens/${encodeURIComponent(name)}`), api("alerts")]);
    const side = token[sideName];
    const ofDex = alerts.filter(({ labels }) => labels.dex === token.dex);
    const tone = slippageTone(side.adjusted_slippage, status.thresholds, levelTone(ofDex));
    const sideLink = (each) => link(withOptions({}, tokenLink(name, each)), SIDE_NAMES[each], each === sideName);

    replace(sides, ["bid", "ask"].map(sideLink));
    answer.show(tokenAnswer(token, sideName, tone), advice(token));
    alertViews.update(ofDex.filter(({ labels }) => labels.token === name), status, token.time);
    headline.show(tiles(token, side, status.risk, tone));
    positions.update(token);
    past.update(token.time, presentPoint(side), levelsOf(side));
    limits.update(token);
    more.show(extensions(token, side));
    await Promise.all([liquidations.refresh(token), book.refresh(token, status.risk)]);
    return side.priced ? null : "This token is stale: there is too little fresh data to price it.";
  }

  const elements = [
    answer.element,
    alertViews.loud,
    headline.element,
    liquidations.element,
    positions.element,
    limits.element,
    ...past.elements,
    alertViews.standing,
    ...book.elements,
    more.element,
  ];
  return { title: name, elements, refresh };
}

const presentPoint = ({ adjusted_slippage, slippage, depth_usd }) => ({ adjusted_slippage, slippage, depth_usd });

function levelsOf(side) {
  return {
    adjusted_slippage: [usualLevel(side.usual_adjusted_slippage)],
    depth_usd: [usualLevel(side.usual_depth_usd)],
  };
}

function advice({ advice: { persistent_tail, few_providers } }) {
  return [
    persistent_tail && badge("among the worst tokens for most of the last day", "info"),
    few_providers && badge("under 5 effective providers", "info"),
  ];
}

function tiles(token, side, risk, tone) {
  const usually = (amount) => (amount == null ? "" : ` Usually ${usd(amount)}.`);
  const bounds = ` It lies between ${percent(side.slippage_lower)} and ${percent(side.slippage_upper)}.`;
  const meanings = {
    adjusted: `Raw, raised by a haircut of ${wholePercent(side.haircut)} for a book in few hands.`,
    raw: `How far the stress order's average price would slip.${side.priced ? bounds : ""}`,
    order: `The share of open interest that is liquidated. The book fills ${wholePercent(side.fill_ratio)} of it.`,
    openInterest: `All open positions.${usually(token.usual_open_interest_usd)}`,
    depth: `Orders within ${shortPercent(risk.band)} of the price.${usually(side.usual_depth_usd)}`,
    providers: `How many equal accounts the book amounts to (source: ${spaced(token.attribution)}).`,
  };
  return html("div", { class: "stats six" },
    stat("Adjusted slippage", percent(side.adjusted_slippage), meanings.adjusted, tone),
    stat("Raw slippage", percent(side.slippage), meanings.raw),
    stat("Stress order", usd(token.stress_notional_usd), meanings.order),
    stat("Open interest", usd(token.open_interest_usd), meanings.openInterest),
    stat("Depth now", usd(side.depth_usd), meanings.depth),
    stat("Effective providers", number(side.effective_providers), meanings.providers));
}

function extensions(token, side) {
  return facts([
    ["Extra slippage without the top provider", wholePercent(side.withdrawal_haircut)],
    ["Spoofing score", wholePercent(token.spoofing.score)],
    ["Haircut with spoofing", wholePercent(side.total_haircut)],
    [`Average leverage of ${token.positions.sampled} tracked positions`, number(token.positions.average_leverage)],
    ["Slippage if liquidations cascade", percent(side.cascade_slippage)],
    ["Bad debt if the price moved by the stress order's slippage", usd(side.sampled_deficit_usd)],
    ["Time in the tail, last day", wholePercent(token.tail_time)],
  ]);
}
