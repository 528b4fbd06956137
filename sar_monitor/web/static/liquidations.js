// Which tokens' liquidations would leave bad debt after a move of the price, beside the backstop.

import { api } from "./api.js";
import { card, grid, html, link, note, showInPlace, stat } from "./dom.js";
import { percent, shortPercent, usd } from "./format.js";
import { question } from "./question.js";
import { tokenLink } from "./route.js";

const TOKENS_SHOWN = 8;

export const MOVE_FIELD = { name: "move", label: "Move of the price", placeholder: "such as 8%" };
export const DIRECTIONS = { bid: "fall", ask: "rise" };
export const NOT_TRACKED = "Unknown: positions are not being tracked, or prices are out of date.";
export const BAD_DEBT = "Bad debt (forced deficit) is what closing positions in today's book would lose beyond their margin.";

export function liquidationRanking(dex) {
  const asked = question([MOVE_FIELD], "Try it", async (given) => {
    show(view, await api("what-if/liquidations", { dex, ...given }));
  });
  const about = `Real positions that a move of the price would liquidate. ${BAD_DEBT}`;
  const view = card("Who would be liquidated", about, { id: "liquidations", wide: true, controls: asked.form });
  return { element: view.element, refresh: asked.refresh };
}

function show(view, found) {
  if (found.totals.bid.notional_usd == null) return view.show(note(NOT_TRACKED));
  const rows = found.tokens.slice(0, TOKENS_SHOWN).map(row);
  const heads = ["Token", "Bad debt", "If the top provider left", "Liquidated", "Slippage", "Coverage"];
  showInPlace(view,
    html("div", { class: "stats" },
      total(found, "bid"),
      total(found, "ask"),
      stat("Backstop", usd(found.backstop_usd), "The capital that takes over what books cannot."),
      stat("Coverage", percent(found.position_coverage, 0), "Of open interest is tracked, so these are floors.")),
    rows.length ? grid(heads, rows) : note("No tracked position is that near to liquidation."),
  );
}

function total(found, side) {
  const { deficit_usd, notional_usd, unknown_tokens } = found.totals[side];
  const label = `Bad debt if all ${DIRECTIONS[side]} ${shortPercent(found.move)}`;
  const leftOut = unknown_tokens ? `; unknown for ${unknown_tokens} of the tokens` : "";
  return stat(label, usd(deficit_usd), `From ${usd(notional_usd)} liquidated${leftOut}.`);
}

/** The side with more bad debt, or else with more to liquidate. */
function worseSide({ bid, ask }) {
  const more = ask.deficit_without_top_usd - bid.deficit_without_top_usd || ask.notional_usd - bid.notional_usd;
  return more > 0 ? "ask" : "bid";
}

function row(token) {
  const side = worseSide(token);
  const forced = token[side];
  return [
    [link(tokenLink(token.token, side), token.token), ` on a ${DIRECTIONS[side]}`],
    usd(forced.deficit_usd),
    usd(forced.deficit_without_top_usd),
    usd(forced.notional_usd),
    percent(forced.slippage),
    percent(token.position_coverage, 0),
  ];
}
