// The sentences that open a token's page.

import { html } from "./dom.js";
import { number, percent, usd } from "./format.js";

const ABOUT_USUAL = 1.25; // within this factor, either way
const TRADES = { bid: "sold into the bids", ask: "bought from the asks" };

export function tokenAnswer(token, side, tone) {
  const { priced, stress_cost_usd: cost, adjusted_slippage: slippage, usual_adjusted_slippage: usual } = token[side];
  if (!priced) {
    return [
      html("p", { class: "lead" }, "Liquidating it has an unknown cost now, because fresh data is missing."),
      usual != null && html("p", {}, `It usually costs ${percent(usual)}.`),
    ];
  }
  return html("p", { class: "lead" },
    `A liquidation of ${usd(token.stress_notional_usd)} ${TRADES[side]} would cost `,
    html("b", { class: tone }, usd(cost)),
    ` now, or ${percent(slippage)}. ${againstUsual(slippage, usual)}`);
}

function againstUsual(value, usual) {
  if (usual == null) return "There is too little history to say whether that is usual.";
  if (value > ABOUT_USUAL * usual) return `That is ${number(value / usual)} times the usual ${percent(usual)}.`;
  if (ABOUT_USUAL * value < usual) return `That is less than the usual ${percent(usual)}.`;
  return `That is about the usual ${percent(usual)}.`;
}
