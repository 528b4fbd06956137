// What opens the overview: whether there is danger, where, and whether it has already struck.

import { isBlindness, isPaging, loudest } from "./alerts.js";
import { THIN } from "./answer.js";
import { html, link, note } from "./dom.js";
import { count, duration, usd, wholePercent } from "./format.js";
import { fetchIncidents, incidentLink, isLoud } from "./incidents.js";
import { outcome, worseSide } from "./liquidations.js";
import { dexLink, portfolioLink, tokenLink } from "./route.js";

const MOST_NAMED = 3;
const TAKEOVER = "BackstopExceedsBook";
const MARKET = "the whole market";
const ENDINGS = {
  struck: ", after the damage was done",
  passed: ", and no wave of liquidations was seen",
  unknown: ", and whether it struck is unknown",
};
const LIST = new Intl.ListFormat("en-GB");

const isDanger = (alert) => isPaging(alert) && !isBlindness(alert);
const isOfMarket = ({ labels }) => !labels.token && !labels.portfolio;
const placeOf = ({ labels }) => labels.token ?? labels.portfolio ?? MARKET;
const hasStruck = (incident) => incident.labels.alertname === TAKEOVER || incident.outcome === "struck";

export const marketTone = (alerts) => loudest(alerts.filter((alert) => isDanger(alert) && isOfMarket(alert)));

/** The last day's incidents, or null if they cannot be read. */
export const lastDay = (dex) => fetchIncidents({ dex, window: "24h", standing: false }, Date.now()).catch(() => null);

/** `alerts` are those of every dex. `forced` is what a move of the price would do. */
export function verdict({ name, dex, alerts, incidents, forced, now }) {
  const own = alerts.filter(({ labels }) => labels.dex === name || labels.portfolio);
  const dangers = own.filter(isDanger).sort(byLoudness);
  const past = (incidents ?? []).filter((incident) => isLoud(incident) && !isBlindness(incident));
  const strikes = [...past, ...dangers].filter(hasStruck);
  const isBlind = !dex.idle_reason && (!dex.sides[dex.alert_side].adjusted || own.some(isStillBlind));

  const places = placesOf(dangers);
  const ended = past.filter((incident) => incident.end && !places.includes(placeOf(incident)));
  const [title, tone] = titleOf({ dex, dangers, strikes, ended, isBlind, hasPast: incidents != null });
  return html("div", { class: "verdict" },
    html("h1", { class: tone }, title),
    isBlind && html("p", {}, "Fresh data is missing. That is no sign of a crisis, and none of calm."),
    places.slice(0, MOST_NAMED).map((place) => danger(dangers.filter(isAt(place)), { dex, past, forced })),
    !isBlind && !dangers.length && !ended.length && html("p", {}, allQuiet(incidents)),
    endings(ended, now),
    lastBlindness(incidents, isBlind, now),
    elsewhere(alerts.filter((alert) => isDanger(alert) && !own.includes(alert))));
}

const isStillBlind = (alert) => isBlindness(alert) && alert.state === "firing" && !alert.clearing;
const isAt = (place) => (each) => placeOf(each) === place;
const placesOf = (alerts) => [...new Set(alerts.map(placeOf))];

/** The market comes before tokens, and tokens before portfolios, unless the later is louder. */
function byLoudness(one, other) {
  const rank = ({ labels }) => [labels.severity === "warning", Boolean(labels.portfolio), Boolean(labels.token)].join();
  return rank(one).localeCompare(rank(other));
}

function named(alerts) {
  const places = placesOf(alerts);
  const more = places.length - MOST_NAMED;
  return LIST.format([...places.slice(0, MOST_NAMED), ...(more > 0 ? [`${more} more`] : [])]);
}

function titleOf({ dex, dangers, strikes, ended, isBlind, hasPast }) {
  const tone = loudest(dangers);
  if (dangers.length) {
    const state = whetherStruck(dangers.filter(({ labels }) => !labels.portfolio), strikes, hasPast && !isBlind);
    return [`${tone === "warning" ? "Warning for" : "Danger in"} ${named(dangers)}.${state}`, tone];
  }
  if (isBlind) return ["Unknown: the monitor cannot see the market.", null];
  if (strikes.length) return [`No alert now, but liquidations have struck ${named(strikes)}.`, "warning"];
  if ((dex.over_time.capacity ?? 1) < THIN) return ["Books are thinner than usual, but no alert is firing.", null];
  if (!ended.length) return ["No sign of danger.", null];
  if (ended.every(({ outcome }) => outcome === "passed")) return [`The danger in ${named(ended)} has passed.`, null];
  return [`No alert now. Earlier there was danger in ${named(ended)}.`, null];
}

/** A strike on one token is a strike on a market in danger too. */
function whetherStruck(dangers, strikes, canTell) {
  const struck = strikes.filter((strike) => dangers.some(isOfMarket) || dangers.some(isAt(placeOf(strike))));
  if (!struck.length) return canTell && dangers.length ? " It has not been seen to strike yet." : "";
  return named(struck) === named(dangers) ? " It has already struck." : ` It has already struck ${named(struck)}.`;
}

function allQuiet(incidents) {
  if (!incidents) return "No alert is firing. Past alerts cannot be read.";
  return "No alert is firing, and none has warned of danger in the last 24 hours.";
}

/** One place's alerts, in plain words. The card of alerts has their whole messages. */
function danger(alerts, { dex, past, forced }) {
  const [{ labels, annotations }] = alerts;
  const strike = firstStrike(past.filter(isAt(placeOf(alerts[0]))));
  const state = [
    strike?.meanwhile && ` ${strike.meanwhile}.`,
    alerts.every(({ unknown }) => unknown) && " There is too little fresh data to say whether this still holds.",
    alerts.every(({ clearing }) => clearing) && " Its alert is about to end.",
  ];
  if (labels.portfolio) {
    const name = link(portfolioLink(labels.portfolio), labels.portfolio);
    return line(name, "Closing this portfolio would cost more than its limit.", state);
  }
  if (!labels.token) return line("The market", ofMarket(dex, annotations), state);
  const token = dex.tokens.find((each) => each.token === labels.token);
  const facts = token ? ofToken(token, alerts, forced) : [];
  const name = link(tokenLink(labels.token, annotations.side), labels.token);
  const words = facts.length ? facts : [`${withoutName(annotations.summary, labels.token)}.`];
  return line(name, words.map((fact) => [fact, " "]), state);
}

const line = (name, ...text) => html("p", {}, html("b", {}, name, ":"), " ", text);
const withoutName = (summary, token) => (summary.startsWith(`${token}: `) ? summary.slice(token.length + 2) : summary);

/** The incident that began first has seen most of what happened. */
const firstStrike = (incidents) => incidents.filter(hasStruck).sort((one, other) => one.start - other.start)[0];

function ofMarket({ over_time: { capacity } }, { summary }) {
  if (capacity == null || capacity >= THIN) return `${summary}.`;
  return `Books are thin. They hold ${wholePercent(capacity)} of their usual depth, so liquidations would move prices far.`;
}

function ofToken(token, alerts, forced) {
  const fires = (rule) => alerts.some(({ labels }) => labels.alertname === rule);
  const { open_interest_usd: interest, usual_open_interest_usd: usual, backstop_position_usd: held, wall } = token;
  const near = forced.tokens.find((each) => each.token === token.token);
  const side = near && worseSide(near);
  const position = `${usd(Math.abs(held))} ${held > 0 ? "long" : "short"}`;
  const hasSurged = fires("OpenInterestSurge") && interest > usual && usual > 0;
  return [
    fires(TAKEOVER) && held && `The backstop was left with a ${position} that the book cannot absorb.`,
    near?.[side].deficit_without_top_usd > 0 && outcome(near[side], side, forced.move),
    wall && ofWall(wall),
    hasSurged && `Open interest is ${usd(interest)}, from a usual ${usd(usual)}.`,
  ].filter(Boolean);
}

function ofWall({ account, usd: size, side, slippage_without: slippage, at_least_without: isFloor }) {
  const then = `A liquidation would then slip ${isFloor ? "at least " : ""}${wholePercent(slippage)}.`;
  return `${account ? "One account" : "An unknown owner"} holds ${usd(size)} of the ${side}s and can pull them. ${then}`;
}

/** For someone who was paged and finds all quiet. A place that was struck comes first, and then the latest. */
function endings(ended, now) {
  const ordered = [...ended].sort((one, other) => hasStruck(other) - hasStruck(one) || other.end - one.end);
  const places = placesOf(ordered);
  const more = places.length - MOST_NAMED;
  return [
    places.slice(0, MOST_NAMED).map((place) => ending(ordered.filter(isAt(place)), now)),
    more > 0 && note(`Alerts also ended for ${count(more, "other")}. See Incidents, below.`),
  ];
}

/** `incidents` are of one place. */
function ending(incidents, now) {
  const longest = incidents.reduce((best, each) => (each.end - each.start > best.end - best.start ? each : best));
  const told = firstStrike(incidents) ?? longest;
  const { token } = told.labels;
  const how = ENDINGS[hasStruck(told) ? "struck" : told.outcome];
  const opening = `The alert ${told.labels.alertname} ended ${ago(told, now)}${how}.`;
  const story = told.meanwhile || `At its worst: ${withoutName(told.summary, token)}`;
  return line(incidentLink(told, token ?? "The market"), `${opening} ${story}.`);
}

const ago = ({ end }, now) => `${duration(Math.max(0, now - end) / 1000)} ago`;

function lastBlindness(incidents, isBlind, now) {
  const last = !isBlind && incidents?.find((incident) => isBlindness(incident) && incident.end);
  if (!last) return null;
  const length = duration((last.end - last.start) / 1000);
  return note(`The monitor could not see the market for ${length} or so, until ${ago(last, now)}.`);
}

function elsewhere(dangers) {
  const dexes = [...new Set(dangers.map(({ labels }) => labels.dex))];
  return dexes.map((dex) => html("p", {}, "An alert is firing on another dex: ", link(dexLink(dex), dex), "."));
}
