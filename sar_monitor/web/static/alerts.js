// Alerts. Red and amber are for what is loud. What is true but usual (`info`) stands apart, in a neutral colour.

import { badge, card, html, link, note, replace } from "./dom.js";
import { count, dateAndMinute, duration } from "./format.js";
import { fetchIncidents, incidentLink, isLoud, nameOf } from "./incidents.js";
import { portfolioLink, tokenLink } from "./route.js";

const BY_LOUDNESS = ["critical", "error", "warning", "info"];
const LEVEL_RULES = ["SlippageAtRiskHigh", "SlippageAtRiskCritical"];
const TOKENS_SHOWN = { loud: 15, standing: 5 };
const NO_RECEIVER = "No receiver is set up, so alerts show here and in the metrics, but nobody is told.";

export const isBlindness = ({ labels }) => labels.alertname === "MonitorBlind";
export const isPaging = (alert) => alert.state === "firing" && isLoud(alert);

/** The worst severity at which one of these alerts is firing, if any is loud. */
export function loudest(alerts) {
  const severities = alerts.filter(isPaging).map(({ labels }) => labels.severity);
  return BY_LOUDNESS.find((severity) => severities.includes(severity)) ?? null;
}

/** The same for the rules on the level of SaR. */
export const levelTone = (alerts) => loudest(alerts.filter(({ labels }) => LEVEL_RULES.includes(labels.alertname)));

/** Slippage is coloured only while SaR is loud, since many a calm market is always above both thresholds. */
export function slippageTone(slippage, thresholds, level) {
  if (slippage == null) return "unknown";
  if (level && slippage > thresholds.SlippageAtRiskCritical) return "critical";
  return level && slippage > thresholds.SlippageAtRiskHigh ? "warning" : null;
}

/** With a `subject`, {token} or {portfolio}, a quiet card recalls its last incident. */
export function alertCards(subject = null) {
  const loud = card("Alerts", null, { id: "alerts", wide: true, loads: true });
  const about = "Over a threshold, but no news. They page nobody.";
  const standing = card("Standing conditions", about, { id: "standing", wide: true });
  const lately = html("div");
  const footnote = note(NO_RECEIVER);
  footnote.hidden = true;
  standing.element.hidden = true;
  const pending = html("div");
  loud.element.append(lately, pending, footnote);
  const unfolded = new Set(); // kept here, since a refresh rebuilds the rows

  function update(alerts, status, time, isStale = false) {
    const rowsOf = (some, shown) => grouped(some).map((group) => row(group, shown, unfolded));
    const firing = alerts.filter(({ state }) => state === "firing");
    const waiting = alerts.filter(({ state }) => state === "pending");
    const loudRows = pageRows(firing.filter(isLoud), unfolded);
    const standingRows = rowsOf(firing.filter((alert) => !isLoud(alert)), TOKENS_SHOWN.standing);
    const pendingRows = rowsOf(waiting, TOKENS_SHOWN.standing);
    replace(pending, waiting.length > 0 && fold("pending", pendingTitle(waiting), pendingRows, unfolded));
    loud.show(loudRows.length ? loudRows : isStale ? "None can fire while data is missing." : "None is firing.");
    standing.show(standingRows);
    standing.element.hidden = !standingRows.length;
    footnote.hidden = status.has_receiver;
    lately.hidden = !subject || loudRows.length > 0;
    if (!lately.hidden) lastIncident(subject, Date.parse(time)).then((line) => lately.replaceChildren(line));
  }

  return { loud: loud.element, standing: standing.element, update };
}

/** A row for each page, with the alerts that it covers under it. One whose page is not in the list stands alone. */
function pageRows(alerts, unfolded) {
  const rowOf = (group) => row(group, TOKENS_SHOWN.loud, unfolded);
  const coverOf = ({ annotations }) => alerts.find(({ labels }) => labels.alertname === annotations.covered_by);
  return grouped(alerts.filter((alert) => !coverOf(alert))).map((page) => {
    const covered = grouped(alerts.filter((alert) => page.includes(coverOf(alert))));
    const title = `It speaks for ${covered.map(([{ labels }]) => labels.alertname).join(", ")}`;
    const under = covered.length > 0 && fold(`under ${page[0].labels.alertname}`, title, covered.map(rowOf), unfolded);
    return [rowOf(page), under && html("div", { class: "covered" }, under)];
  });
}

/** Most pending alerts come to nothing, or turn out to be usual. So they stay folded, under their rules' names. */
function pendingTitle(alerts) {
  return `Pending: ${[...new Set(alerts.map(({ labels }) => labels.alertname))].join(", ")}`;
}

/** A part that the reader can open. `unfolded` has the keys of the open ones. */
function fold(key, title, content, unfolded) {
  const ontoggle = (event) => (event.target.open ? unfolded.add(key) : unfolded.delete(key));
  return html("details", { open: unfolded.has(key) ? "" : null, ontoggle }, html("summary", {}, title), content);
}

/** For someone who was paged and finds all quiet: the loudest of the last day's incidents, and the latest such. */
async function lastIncident(subject, now) {
  const incidents = await fetchIncidents({ ...subject, window: "24h", standing: false }, now).catch(() => []);
  const ended = incidents.filter((incident) => incident.end && isLoud(incident));
  const [last] = ended.sort((one, other) => loudness(one) - loudness(other) || other.end - one.end);
  if (!last) return "";
  const others = ended.length > 1 ? ` It is one of ${ended.length} incidents in the last 24 hours.` : "";
  return html("div", { class: "alert" },
    badge("ended", "unknown"), " ", incidentLink(last, html("b", {}, nameOf(last))),
    ` ended ${duration(Math.max(0, now - last.end) / 1000)} ago.${others}`,
    note(`At its worst: ${last.summary}.`));
}

const loudness = ({ labels }) => BY_LOUDNESS.indexOf(labels.severity);

/** Alerts of one rule that are in the same state share a row. The most pressing row comes first. */
function grouped(alerts) {
  const groups = new Map();
  for (const alert of alerts) {
    const key = keyOf(alert);
    groups.set(key, [...(groups.get(key) ?? []), alert]);
  }
  return [...groups.keys()].sort().map((key) => groups.get(key));
}

/** Text that is the same for alerts that share a row, and that sorts the most pressing first. */
function keyOf(alert) {
  const { labels, state, muted, silenced, clearing, unknown } = alert;
  const urgency = [!isBlindness(alert), state, clearing, muted, loudness(alert), unknown];
  return [...urgency, labels.alertname, labels.portfolio, silenced?.until, silenced?.reason].join();
}

function row(group, shown, unfolded) {
  const [first] = group;
  const { alertname, severity, portfolio } = first.labels;
  const states = statesOf(first);
  return html("div", { class: "alert" },
    first.state === "firing" && badge(severity, severity), " ",
    link(`docs/alerts.md#${alertname.toLowerCase()}`, html("b", {}, alertname)), " ",
    portfolio && [link(portfolioLink(portfolio), portfolio), " "],
    states.map(({ name }) => badge(name, "unknown")),
    (group.length === 1 || isLoud(first)) && !first.muted && summary(first),
    group.length > 1 && tokens(group, shown, unfolded),
    note([...states.map(({ why }) => why), smoothingOf(first)].join(" ").trim()));
}

const linkToToken = ({ labels, annotations }) =>
  html("a", { href: tokenLink(labels.token, annotations.side), title: annotations.summary }, labels.token);

/** A token's summary starts with its name, which becomes the link. */
function summary(alert) {
  const { token } = alert.labels;
  const text = alert.annotations.summary;
  if (!token) return html("p", {}, text);
  const rest = text.startsWith(`${token}:`) ? text.slice(token.length) : `: ${text}`;
  return html("p", {}, html("b", {}, linkToToken(alert)), rest);
}

function tokens(group, shown, unfolded) {
  const links = group.map((alert) => [linkToToken(alert), " "]);
  const folded = links.slice(shown);
  return [
    html("p", {}, `${count(group.length, "token")}: `, links.slice(0, shown)),
    folded.length > 0 && fold(keyOf(group[0]), `${folded.length} more`, folded, unfolded),
  ];
}

/** All that makes an alert other than plainly firing, each with its reason. */
function statesOf(alert) {
  const { silenced, changes_in_seconds: seconds } = alert;
  const coveredBy = alert.annotations.covered_by;
  const when = seconds == null ? "soon" : `in ${duration(seconds)}`;
  const states = [];
  const add = (name, why) => states.push({ name, why });
  if (alert.state === "pending") add("pending", alert.unknown ? "" : `It fires ${when} if it stays true.`);
  if (alert.clearing) add("clearing", `It is no longer true, and ends ${when} if that lasts.`);
  if (alert.unknown) add("held", "There is too little data to judge it, so it keeps its last state and figures.");
  if (alert.muted) add("muted", `Not sent, because ${alert.muted_by} is firing.`);
  else if (coveredBy) add("covered", `The page of ${coveredBy} speaks for it.`);
  if (silenced) add("silenced", `Silenced until ${dateAndMinute(silenced.until)} UTC: ${silenced.reason}.`);
  if (alert.standing) add("standing", "It is not clearly worse than usual for this market.");
  else if (!isLoud(alert)) add("quiet", "The settings give this rule the severity info.");
  return states;
}

function smoothingOf({ smoothing_seconds: seconds }) {
  return seconds ? `Its figures are smoothed over ${duration(seconds)}, so they lag the others here.` : "";
}
