// The sentences that open a page: whether the books are as usual, what liquidating would cost now, and why.

import { isBlindness, isPaging, loudest } from "./alerts.js";
import { html, link, note } from "./dom.js";
import { count, duration, number, percent, shortPercent, usd, wholePercent } from "./format.js";
import { outcome, worseSide } from "./liquidations.js";
import { isOneSide, tokenLink } from "./route.js";

const ABOUT_USUAL = 1.25; // within this factor, either way
const THIN = 0.8; // of usual capacity; its alerts clear here too
const LEADING_SHARE = 0.2; // of the usual total; a token whose cost has risen by less is not named as the cause
const NEGLIGIBLE_SHARE = 0.05; // of the usual total; stale tokens that usually cost more spoil the comparison
const FOUR_WEEKS = 2_419_200;

const TRADES = {
  bid: "sold into the bids",
  ask: "bought from the asks",
  worst: "traded on each token's worse side",
  funding: "traded on each token's crowded side",
};

export const shareOf = (beta) => (beta === 0.1 ? "a tenth" : shortPercent(beta));
export const usualPeriod = (seconds) => (seconds >= FOUR_WEEKS ? "four weeks" : `${duration(seconds)} of history`);

const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);
const largest = (rows, size) => rows.reduce((best, row) => (size(row) > size(best) ? row : best));

/** `rows` are the tokens, each with the figures of the side that alerts use. `forced` is what a move would do. */
export function marketAnswer({ dex, rows, alerts, forced, beta }) {
  const subject = `Liquidating ${shareOf(beta)} of open interest`;
  const cost = dex.sides[dex.alert_side].adjusted?.stress_cost_usd;
  const usual = dex.over_time.usual_stress_cost_usd;
  if (dex.idle_reason) return html("h1", { class: "lead" }, "There is no open interest to liquidate.");
  if (cost == null) return unknownAnswer(subject, usual == null ? null : usd(usual));

  const pressing = alerts.filter((alert) => isPaging(alert) && !alert.clearing && !isBlindness(alert));
  const marketTone = loudest(pressing.filter(({ labels }) => !labels.token));
  const tokenAlert = loudestOfOneToken(pressing);
  const singledOut = !marketTone && rows.find((row) => row.token === tokenAlert?.labels.token);
  const priced = rows.filter((row) => row.priced);
  return [
    html("h1", { class: "lead" },
      stateOfBooks(dex.over_time.capacity, marketTone),
      `${subject} would cost ${dex.stale ? "at least " : ""}`, amount(cost, marketTone), " now. ",
      totalAgainstUsual(cost, usual, rows)),
    singledOut ? tokenInTrouble(singledOut, tokenAlert, forced) : html("p", {}, cause(priced, dex)),
    basis(priced, dex),
  ];
}

/** Capacity sees both sides, the large tokens and open interest. The cost that follows it is of one side. */
function stateOfBooks(capacity, tone) {
  if (capacity == null) return null;
  const share = html("b", { class: capacity < THIN ? tone : null }, wholePercent(capacity));
  return [capacity < THIN ? "Books are thin: capacity is " : "Capacity is ", share, " of usual. "];
}

/** An alert that is held for lack of data has old figures, so it is passed over. */
function loudestOfOneToken(alerts) {
  const ofTokens = alerts.filter(({ labels, unknown }) => labels.token && !unknown);
  const severity = loudest(ofTokens);
  return ofTokens.find(({ labels }) => labels.severity === severity);
}

/** A total that lacks a large token would look like a recovery. */
function totalAgainstUsual(cost, usual, rows) {
  const leftOut = sum(rows.filter((row) => !row.priced).map((row) => row.usual_stress_cost_usd));
  const isComparable = usual == null || leftOut <= NEGLIGIBLE_SHARE * usual || cost > ABOUT_USUAL * usual;
  return isComparable ? againstUsual(cost, usual, usd) : "Too much is missing to say whether that is usual.";
}

/** What the total is made of, and what it leaves out. */
function basis(priced, dex) {
  const orders = `${usd(sum(priced.map((row) => row.stress_notional_usd)))} ${TRADES[dex.alert_side]}`;
  const stale = dex.stale ? ` Left out for lack of fresh data: ${count(dex.stale, "token")}.` : "";
  return note(`The total is the adjusted slippage of ${orders}, over ${count(priced.length, "token")}.${stale}`);
}

/** One token can be in a crisis that hardly moves the total. */
function tokenInTrouble(token, { labels, annotations }, forced) {
  const side = isOneSide(annotations.side) ? annotations.side : token.side;
  const name = html("a", { href: tokenLink(token.token, side), class: labels.severity }, token.token);
  const near = forced.tokens.find((each) => each.token === token.token);
  const afterMove = near?.[worseSide(near)];
  const debt = afterMove?.deficit_without_top_usd ?? 0;
  const isAtStake = debt > 0 || afterMove?.notional_usd > token.stress_notional_usd;
  return [
    html("p", { class: "lead" }, html("b", {}, name, " needs attention.")),
    !debt && html("p", {}, costOf(token, side)),
    isAtStake && html("p", {}, nearLiquidation(token, near, forced.move)),
  ];
}

function nearLiquidation(token, near, move) {
  const side = worseSide(near);
  const tracked = ` Tracked positions cover ${wholePercent(near.position_coverage)} of its open interest.`;
  return [outcome(near[side], token[side], side, move), tracked];
}

export function tokenAnswer(token, side, tone) {
  const usual = token[side].usual_adjusted_slippage;
  if (!token[side].priced) return unknownAnswer("Liquidating it", usual == null ? null : percent(usual));
  return html("p", { class: "lead" }, costOf(token, side, tone));
}

function costOf(token, side, tone) {
  const { priced, stress_cost_usd: cost, adjusted_slippage: slippage, usual_adjusted_slippage: usual } = token[side];
  if (!priced) return "There is too little fresh data to price it.";
  return [
    `A liquidation of ${usd(token.stress_notional_usd)} ${TRADES[side]} would cost `,
    amount(cost, tone),
    ` now, or ${percent(slippage)}. ${againstUsual(slippage, usual, percent)}`,
  ];
}

const amount = (cost, tone) => html("b", { class: tone }, usd(cost));

function unknownAnswer(subject, usual) {
  return [
    html("p", { class: "lead" }, `${subject} has an unknown cost now, because fresh data is missing.`),
    usual && html("p", {}, `It usually costs ${usual}.`),
  ];
}

function againstUsual(value, usual, format) {
  if (usual == null) return "There is too little history to say whether that is usual.";
  if (value > ABOUT_USUAL * usual) return `That is ${number(value / usual)} times the usual ${format(usual)}.`;
  if (ABOUT_USUAL * value < usual) return `That is less than the usual ${format(usual)}.`;
  return `That is about the usual ${format(usual)}.`;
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
