// Which tokens' liquidations would leave bad debt after a move of the price.

import { api } from "./api.js";
import { card, grid, html, link, note, showInPlace, stat } from "./dom.js";
import { percent, shortPercent, usd, wholePercent } from "./format.js";
import { question } from "./question.js";
import { tokenLink } from "./route.js";

const TOKENS_SHOWN = 8;
const DIRECTIONS = { bid: "fall", ask: "rise" };
const HOLDERS = { bid: "longs", ask: "shorts" };

export const TAKERS = { bid: "buyer", ask: "seller" };
export const MOVE_FIELD = { name: "move", label: "Move of the price", placeholder: "such as 8%" };
export const NOT_TRACKED = "Unknown: positions are not being tracked, or prices are out of date.";
const BAD_DEBT = "Bad debt (forced deficit) is what closing positions now would lose beyond their margin.";

/** Its `refresh` gives the API's answer, which the opening sentences use too. */
export function liquidationRanking(dex) {
  const asked = question([MOVE_FIELD], "Try it", async (given) => {
    const found = await api("what-if/liquidations", { dex, ...given });
    show(view, found);
    return found;
  });
  const about = `Real positions that a move of the price would liquidate. ${BAD_DEBT}`;
  const view = card("Who would be liquidated", about, { id: "liquidations", wide: true, controls: asked.form, loads: true });
  return { element: view.element, refresh: asked.refresh };
}

function show(view, found) {
  if (found.totals.bid.notional_usd == null) return view.show(note(NOT_TRACKED));
  const rows = found.tokens.slice(0, TOKENS_SHOWN).map(row);
  const heads = ["Token", "Bad debt", "If the top provider left", "Liquidated", "Unfilled", "Slippage", "Coverage"];
  showInPlace(view,
    html("div", { class: "stats six" },
      total(found, "bid"),
      total(found, "ask"),
      stat("Coverage", wholePercent(found.position_coverage), "Of open interest is tracked, so these are floors.")),
    rows.length ? grid(heads, rows) : note("No tracked position is that near to liquidation."),
  );
}

function total(found, side) {
  const { deficit_usd, notional_usd, unknown_tokens } = found.totals[side];
  const label = `Bad debt if all ${DIRECTIONS[side]} ${shortPercent(found.move)}`;
  const leftOut = unknown_tokens ? `; unknown for ${unknown_tokens} of the tokens` : "";
  const coverage = wholePercent(found.position_coverage);
  const meaning = `From ${usd(notional_usd)} liquidated, in the ${coverage} of open interest that is tracked${leftOut}.`;
  if (deficit_usd === 0) return stat(label, "None found", meaning, "unknown");
  return stat(label, deficit_usd == null ? usd(null) : `At least ${usd(deficit_usd)}`, meaning);
}

const atLeast = (amount, isFloor) => `${isFloor ? "at least " : ""}${usd(amount)}`;

/** The side with more bad debt, or else with more to liquidate. */
export function worseSide({ bid, ask }) {
  const moreDebt = ask.deficit_without_top_usd - bid.deficit_without_top_usd;
  if (moreDebt) return moreDebt > 0 ? "ask" : "bid";
  return ask.notional_usd > bid.notional_usd ? "ask" : "bid";
}

function row(token) {
  const side = worseSide(token);
  const forced = token[side];
  const backstopNote = token.has_backstop ? "" : ", with no backstop";
  return [
    [link(tokenLink(token.token, side), token.token), ` on a ${DIRECTIONS[side]}${backstopNote}`],
    atLeast(forced.deficit_usd, forced.at_least),
    atLeast(forced.deficit_without_top_usd, forced.at_least_without_top),
    usd(forced.notional_usd),
    usd(forced.unfilled_usd),
    percent(forced.slippage),
    wholePercent(token.position_coverage),
  ];
}

/** What a move would do to one side of one token, in words. */
export function outcome(forced, side, move) {
  const opening = `A ${DIRECTIONS[side]} of ${shortPercent(move)} would liquidate`;
  if (!forced.notional_usd) return `${opening} no tracked ${HOLDERS[side]}.`;
  const liquidated = `${opening} ${usd(forced.notional_usd)} of ${HOLDERS[side]}`;
  if (forced.deficit_usd == null) return `${liquidated}. There is no fresh book to price that.`;
  const debt = atLeast(forced.deficit_usd, forced.at_least);
  const debtWithoutTop = atLeast(forced.deficit_without_top_usd, forced.at_least_without_top);
  return [
    `${liquidated} and leave `,
    html("b", {}, `${debt} of bad debt`),
    debt === debtWithoutTop ? "." : `, or ${debtWithoutTop} if the top provider left.`,
    forced.at_least && ` Of those positions, ${usd(forced.unfilled_usd)} would find no ${TAKERS[side]}.`,
  ];
}
