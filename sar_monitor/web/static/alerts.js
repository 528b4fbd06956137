// Alerts. Red and amber are for what is loud; what is true but usual (`info`) stands apart, in a neutral colour.

import { badge, card, html, tokenLink } from "./dom.js";

const BY_LOUDNESS = ["critical", "error", "warning"];
const LEVEL_RULES = ["SlippageAtRiskHigh", "SlippageAtRiskCritical"];
const TOKENS_SHOWN = { loud: 15, standing: 5 };

const isStanding = (alert) => alert.labels.severity === "info";

/** The severity at which the level of a dex's SaR is loud, if it is. */
export function levelTone(alerts, dex) {
  const firing = alerts.filter(({ labels, state }) => state === "firing" && labels.dex === dex && LEVEL_RULES.includes(labels.alertname));
  return BY_LOUDNESS.find((severity) => firing.some(({ labels }) => labels.severity === severity)) ?? null;
}

export function alertCards() {
  const loud = card("Alerts", "Firing now, or about to.", { wide: true });
  const standing = card("Standing conditions", "Over a threshold, but usual for this market or set to info. They page nobody.", { wide: true });
  loud.element.id = "alerts";
  standing.element.id = "standing";
  const unfolded = new Set(); // kept here, since a refresh rebuilds the rows

  function show(alerts) {
    const rowsOf = (some, shown) => grouped(some).map(([key, group]) => row(group, shown, key, unfolded));
    const loudRows = rowsOf(alerts.filter((alert) => !isStanding(alert)), TOKENS_SHOWN.loud);
    const standingRows = rowsOf(alerts.filter(isStanding), TOKENS_SHOWN.standing);
    loud.show(loudRows.length ? loudRows : "None.");
    standing.show(standingRows);
    standing.element.hidden = !standingRows.length;
  }

  return { loud, standing, show };
}

function grouped(alerts) {
  const groups = new Map();
  for (const alert of alerts) {
    const key = [alert.state, alert.labels.severity, alert.labels.alertname, alert.silenced?.until, alert.silenced?.reason].join(" ");
    groups.set(key, [...(groups.get(key) ?? []), alert]);
  }
  return [...groups.keys()].sort().map((key) => [key, groups.get(key)]);
}

function row(group, shown, key, unfolded) {
  const { labels, state, muted, silenced, annotations } = group[0];
  return html("div", { class: "alert" },
    state === "firing" ? badge(labels.severity, labels.severity) : badge("pending", "pending"), " ",
    html("a", { href: `docs/alerts.md#${labels.alertname.toLowerCase()}` }, html("b", {}, labels.alertname)), " ",
    muted && badge("muted", "unknown"),
    group.every((alert) => alert.unknown) && badge("held: no fresh data", "unknown"),
    labels.token ? tokens(group, shown, key, unfolded) : html("p", {}, annotations.summary),
    silenced && html("p", { class: "note" }, `Silenced until ${silenced.until.slice(0, 16).replace("T", " ")} UTC: ${silenced.reason}`));
}

function tokens(group, shown, key, unfolded) {
  const links = group.map(({ labels, annotations }) => [html("a", { href: tokenLink(labels.token), title: annotations.summary }, labels.token), " "]);
  const folded = links.slice(shown);
  const ontoggle = (event) => (event.target.open ? unfolded.add(key) : unfolded.delete(key));
  return [
    html("p", {}, `${group.length} token${group.length > 1 ? "s" : ""}: `, links.slice(0, shown)),
    folded.length > 0 && html("details", { open: unfolded.has(key) ? "" : null, ontoggle }, html("summary", {}, `${folded.length} more`), folded),
  ];
}
