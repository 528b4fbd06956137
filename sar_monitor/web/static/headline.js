// The paper's figures for a dex, each explained where it stands, and the same figures under other settings.

import { usualPeriod } from "./answer.js";
import { api } from "./api.js";
import { card, html, note, stat } from "./dom.js";
import { count, duration, percent, shortPercent, usd, wholePercent } from "./format.js";
import { question } from "./question.js";

const STILL_FINDING = " It is too low while providers are still being found, so go by raw SaR.";
export const WITHHELD = "Not shown: too few tokens have fresh data.";

/** `providers` says whether owners are still being found. Only raw SaR can then be set against its usual. */
export function headlineTiles(dex, status, providers, tone) {
  const side = dex.sides[dex.alert_side];
  const { adjusted, raw } = side;
  const { usual_adjusted_sar: usual, history_seconds: memory } = dex.over_time;
  const usually = (value) =>
    (value == null ? "" : ` It is usually ${percent(value)} at such an hour, over ${usualPeriod(memory)}.`);
  const meanings = {
    sar: sarMeaning(adjusted, status.risk.alpha) + (providers.finding ? STILL_FINDING : usually(usual)),
    raw: `From the books alone. Adjusted adds a haircut where few accounts hold a book.${usually(providers.usual_sar)}`,
    esar: `The mean slippage of the tail${tailOf(adjusted)}.`,
    tsar: "The part of the total cost that comes from the tail. It can fall in a crisis, as the tail's tokens change.",
    fund: "The insurance that TSaR calls for. It leaves out every token below SaR, so a fall is no sign of safety.",
  };
  return [
    html("div", { class: "stats six" },
      stat("Adjusted SaR", sarOf(adjusted), meanings.sar, tone),
      stat("Raw SaR", sarOf(raw), meanings.raw),
      stat("Depth now", usd(side.depth_usd), depthMeaning(dex, status)),
      stat("ESaR", percent(adjusted?.esar), meanings.esar),
      stat("TSaR", usd(adjusted?.tsar_usd), meanings.tsar),
      stat("Implied fund", usd(side.implied_insurance_fund_usd), meanings.fund)),
    noTail(dex, status.risk.alpha),
  ];
}

const sarOf = (headline) => `${headline?.sar_at_least ? "At least " : ""}${percent(headline?.sar)}`;

function tailOf(headline) {
  if (!headline) return "";
  const { length } = headline.tail;
  if (!length) return ". No token is above SaR, so it equals SaR";
  return `: the ${length === 1 ? "one token" : `${length} tokens`} above SaR`;
}

function sarMeaning(headline, alpha) {
  const meaning = `Slippage-at-Risk: ${shortPercent(alpha)} of tokens would slip no more than this.`;
  if (!headline) return meaning;
  if (headline.sar_at_least) return `${meaning} It is a floor, since the book behind it cannot fill its order.`;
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
  const asked = question(fields, "Try them", async (given) => {
    if (!Object.keys(given).length) return view.show();
    view.show(outcome(await api("what-if/headline", { dex: dexName, ...given })));
  });
  const view = card("Try other settings", about, { id: "try", wide: true, controls: asked.form });
  return { element: view.element, refresh: asked.refresh };
}

function outcome(found) {
  const { adjusted } = found.sides[found.alert_side];
  if (!adjusted) return note(WITHHELD);
  return [
    html("p", {},
      found.beta == null ? "Liquidating" : `At a beta of ${shortPercent(found.beta)}, liquidating`,
      ` would cost ${adjusted.at_least ? "at least " : ""}`,
      html("b", {}, usd(adjusted.stress_cost_usd)),
      `. At an alpha of ${shortPercent(found.alpha)}, adjusted SaR would be ${percent(adjusted.sar)}, `,
      `ESaR ${percent(adjusted.esar)} and TSaR ${usd(adjusted.tsar_usd)}.`),
    noTail(found, found.alpha),
  ];
}
