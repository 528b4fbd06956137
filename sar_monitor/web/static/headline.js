// A dex's headline figures, each explained where it stands, and the same figures under other settings.

import { shareOf, usualPeriod } from "./answer.js";
import { api } from "./api.js";
import { card, html, note, stat } from "./dom.js";
import { count, duration, percent, shortPercent, usd, wholePercent } from "./format.js";
import { question } from "./question.js";

const UNKNOWN_YET = "Not yet known.";
export const WITHHELD = "Not shown: too few tokens have fresh data.";

export function headlineTiles(dex, status, tone) {
  const side = dex.sides[dex.alert_side];
  const { adjusted, raw } = side;
  const { usual_adjusted_sar: usual, capacity, history_seconds: memory } = dex.over_time;
  const tail = adjusted ? count(adjusted.tail.length, "token") : "tokens";
  const realFund = dex.insurance_fund_usd == null ? "is not known" : `holds ${usd(dex.insurance_fund_usd)}`;
  const meanings = {
    usual: usual == null ? UNKNOWN_YET : `Its median at such an hour, over ${usualPeriod(memory)}.`,
    raw: "From the books alone. Adjusted adds a haircut where few accounts hold a book.",
    esar: `The mean slippage of the tail: the ${tail} above SaR.`,
    capacity: "Depth for each dollar of open interest, against its usual.",
    tsar: "The part of the total cost that comes from the tail.",
    fund: `The insurance that TSaR calls for. The real fund ${realFund}.`,
  };
  return [
    html("div", { class: "stats" },
      stat("Adjusted SaR", percent(adjusted?.sar), sarMeaning(adjusted, status.risk.alpha), tone),
      stat("Usual SaR", percent(usual), meanings.usual),
      stat("Raw SaR", percent(raw?.sar), meanings.raw),
      stat("ESaR", percent(adjusted?.esar), meanings.esar),
      stat("Capacity", wholePercent(capacity), meanings.capacity),
      stat("Depth now", usd(side.depth_usd), depthMeaning(dex, status)),
      stat("TSaR", usd(adjusted?.tsar_usd), meanings.tsar),
      stat("Implied fund", usd(side.implied_insurance_fund_usd), meanings.fund)),
    noTail(dex, status.risk.alpha),
  ];
}

function sarMeaning(headline, alpha) {
  const meaning = `Slippage-at-Risk: ${shortPercent(alpha)} of tokens would slip no more than this.`;
  if (!headline) return meaning;
  return `${meaning} It lies between ${percent(headline.sar_lower)} and ${percent(headline.sar_upper)}.`;
}

/** The fall from the peak is of an average, which lags. So it is given with that average, not with today's depth. */
function depthMeaning(dex, { risk, depth_smoothing_seconds: smoothing }) {
  const { smoothed_depth_usd: smoothed, depth_drawdown: fall } = dex.over_time;
  const meaning = `Orders within ${shortPercent(risk.band)} of the price.`;
  if (smoothed == null || dex.sides[dex.alert_side].depth_usd == null) return meaning;
  const average = `Its ${duration(smoothing)} average is ${usd(smoothed)}`;
  return `${meaning} ${average}, ${wholePercent(fall)} below that average's peak.`;
}

/** Why TSaR is $0, if no token lies above SaR. */
function noTail(dex, alpha) {
  const { adjusted } = dex.sides[dex.alert_side];
  if (!adjusted || adjusted.tail.length) return null;
  const needed = Math.ceil(1 / (1 - alpha) - 1e-9); // the fewest tokens that have a tail
  if (dex.priced >= needed) return note("There is no tail: the worst tokens are tied at SaR, so TSaR is $0.");
  const remedy = alpha < 1 ? `A tail needs ${needed} tokens, or a lower alpha.` : "A tail needs a lower alpha.";
  const reason = `With ${count(dex.priced, "token")} there is no tail`;
  return note(`${reason}: SaR is simply the worst token, and TSaR is always $0. ${remedy}`);
}

export function otherSettings(dexName) {
  const fields = [
    { name: "beta", label: "Beta", placeholder: "such as 20%" },
    { name: "alpha", label: "Alpha", placeholder: "such as 99%" },
  ];
  const about = "Beta is the share of open interest that is liquidated. Alpha is the share of tokens that SaR covers.";
  let usualBeta = null;
  const asked = question(fields, "Try them", async (given) => {
    if (!Object.keys(given).length) return view.show();
    view.show(outcome(await api("what-if/headline", { dex: dexName, ...given }), usualBeta));
  });
  const view = card("Try other settings", about, { id: "try", wide: true, controls: asked.form });

  function refresh(status) {
    usualBeta = status.risk.beta;
    return asked.refresh();
  }

  return { element: view.element, refresh };
}

function outcome(found, usualBeta) {
  const { adjusted } = found.sides[found.alert_side];
  if (!adjusted) return note(WITHHELD);
  return [
    html("p", {},
      `Liquidating ${shareOf(found.beta ?? usualBeta)} of open interest would cost `,
      html("b", {}, usd(adjusted.stress_cost_usd)),
      `. At an alpha of ${shortPercent(found.alpha)}, adjusted SaR would be ${percent(adjusted.sar)}, `,
      `ESaR ${percent(adjusted.esar)} and TSaR ${usd(adjusted.tsar_usd)}.`),
    noTail(found, found.alpha),
  ];
}
