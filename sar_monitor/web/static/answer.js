// What liquidating would cost now: whether that is usual, what it is made of, and whose money stands behind it.

import { html, link, note, stat } from "./dom.js";
import { count, duration, number, shortPercent, usd, wholePercent } from "./format.js";
import { TAKERS } from "./liquidations.js";
import { tokenLink } from "./route.js";

export const THIN = 0.8; // of usual capacity; its alerts clear here too
const ABOUT_USUAL = 1.25; // within this factor, either way
const LEADING_SHARE = 0.2; // of the usual total; a token whose cost has risen by less is not named as the cause
const NEGLIGIBLE_SHARE = 0.05; // of the usual total; stale tokens that usually cost more spoil the comparison
const FOUR_WEEKS = 2_419_200;

const FINDING = "The monitor is still finding who provides each book, so the cost may rise. Go by capacity.";

export const usualPeriod = (seconds) => (seconds >= FOUR_WEEKS ? "four weeks" : `${duration(seconds)} of history`);

const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);
const largest = (rows, size) => rows.reduce((best, row) => (size(row) > size(best) ? row : best));

/** A cap, or a token's own beta, makes the orders another share of open interest than `beta`. */
function liquidating(rows, beta) {
  const known = rows.filter((row) => row.open_interest_usd > 0 && row.stress_notional_usd != null);
  const isPlain = known.every((row) => Math.abs(row.stress_notional_usd / row.open_interest_usd - beta) < 1e-6);
  if (isPlain) return `Liquidating ${beta === 0.1 ? "a tenth" : shortPercent(beta)} of open interest`;
  const orders = sum(known.map((row) => row.stress_notional_usd));
  const share = orders / sum(known.map((row) => row.open_interest_usd));
  return `Liquidating ${usd(orders)} (${shortPercent(share)} of open interest)`;
}

/** `rows` are the tokens, each with the figures of the side that alerts use. `fund` is the kind of the dex's fund. */
export function marketCost({ dex, rows, beta, fund, isFinding, tone }) {
  const headline = dex.sides[dex.alert_side].adjusted;
  const usual = dex.over_time.usual_stress_cost_usd;
  if (dex.idle_reason) return html("p", { class: "lead" }, "There is no open interest to liquidate.");
  if (headline?.stress_cost_usd == null) {
    const usually = usual != null && ` It is usually ${usd(usual)}.`;
    return html("p", { class: "lead" }, "Liquidating has an unknown cost now, because fresh data is missing.", usually);
  }

  const cost = headline.stress_cost_usd;
  const priced = rows.filter((row) => row.priced);
  const stale = dex.stale > 0 && ` Left out for lack of fresh data: ${count(dex.stale, "token")}.`;
  return [
    html("h2", {}, "The whole market"),
    html("p", { class: "lead" },
      `${liquidating(rows, beta)} would cost ${dex.stale || headline.at_least ? "at least " : ""}`,
      html("b", { class: tone }, usd(cost)), " now. ", againstUsual(cost, usual, rows, isFinding)),
    note(cause(priced, dex), stale, isFinding && !tone && ` ${FINDING}`),
    html("div", { class: "stats" },
      stat("Capacity", wholePercent(dex.over_time.capacity),
        "Of the usual depth for each dollar of open interest.", dex.over_time.capacity < THIN ? tone : null),
      charged(headline, sum(priced.map((row) => row.stress_notional_usd))),
      unfilled(dex.alert_side, headline.unfilled_usd, tone),
      backstop(dex, fund, cost)),
  ];
}

/** This can fall in a crisis, as the books fill less. So it always stands with the share that they fill. */
function charged({ book_cost_usd: cost, unfilled_usd: rest }, orders) {
  const filled = 1 - rest / orders;
  const share = `${filled < THIN ? "only " : ""}${wholePercent(filled)}`;
  return stat("The books would charge", usd(cost), `To fill ${share} of the ${usd(orders)} of orders.`);
}

function unfilled(side, amount, tone) {
  const meaning = amount === 0 ? "The books could fill every order." : "The rest. What it would lose is unknown.";
  return stat(`Would find no ${TAKERS[side] ?? "taker"}`, usd(amount), meaning, amount > 0 ? tone : null);
}

function backstop({ backstop_usd: capital, insurance_fund_usd: fund, tokens }, kind, cost) {
  const without = tokens.filter((token) => token.backstop_usd === 0).length;
  if (capital === 0) return stat("Backstop", "None", "Nobody takes over what finds no buyer: winning traders pay.");
  const ofFund = {
    hlp: ` It is the only part of the ${usd(fund)} fund (HLP) that does.`,
    backstop: " It is the whole fund.",
    amount: ` The settings give a fund of ${usd(fund)}.`,
  };
  const meaning = [
    "The money that takes over failed liquidations.",
    fund != null && capital != null && ofFund[kind],
    capital > 0 && cost > ABOUT_USUAL * capital &&
      ` The cost is ${number(cost / capital)} times this, though traders' margin pays first.`,
    without > 0 && ` There is none for ${count(without, "token")}.`,
  ];
  return stat("Backstop", usd(capital), meaning);
}

/** A total that lacks a large token, or haircuts that its usual has, would look like a recovery. */
function againstUsual(cost, usual, rows, isFinding) {
  if (usual == null) return "There is too little history to say whether that is usual.";
  if (cost > ABOUT_USUAL * usual) return `That is ${number(cost / usual)} times the usual ${usd(usual)}.`;
  const leftOut = sum(rows.filter((row) => !row.priced).map((row) => row.usual_stress_cost_usd));
  if (leftOut > NEGLIGIBLE_SHARE * usual) return "Too much is missing to say whether that is usual.";
  if (ABOUT_USUAL * cost >= usual) return `That is about the usual ${usd(usual)}.`;
  return isFinding ? "It is too early to compare that with the usual." : `That is less than the usual ${usd(usual)}.`;
}

/** The token whose cost has risen most, if that matters. Otherwise, the one that costs most. */
function cause(rows, dex) {
  const { usual_stress_cost_usd: usualTotal } = dex.over_time;
  const named = (row) => link(tokenLink(row.token, dex.alert_side), row.token);
  const risen = largest(rows, rise);
  if (usualTotal != null && rise(risen) > LEADING_SHARE * usualTotal) {
    const costs = `${usd(risen.stress_cost_usd)}, from a usual ${usd(risen.usual_stress_cost_usd)}`;
    return [named(risen), `'s cost has risen most: to ${costs}.`];
  }
  const dearest = largest(rows, (row) => row.stress_cost_usd);
  return [named(dearest), ` is the largest part, at ${usd(dearest.stress_cost_usd)}.`];
}

/** How many dollars a token's cost is over its usual. Without a finite usual, no rise can be shown. */
function rise({ stress_cost_usd: cost, usual_stress_cost_usd: usual }) {
  return Number.isFinite(usual) ? cost - usual : 0;
}
