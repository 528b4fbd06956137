// Past alerts, with their start, their end and their worst value.

import { api, reasonFor } from "./api.js";
import { badge, card, grid, html, link, note, showInPlace } from "./dom.js";
import { UNKNOWN, dateAndMinute, duration } from "./format.js";
import { zoomLink } from "./period.js";
import { dexLink, portfolioLink, tokenLink } from "./route.js";

const MOST = 200;
const LEAST_MARGIN = 300_000; // shown on each side of an incident, after a zoom to it

/** With times in milliseconds. One that still fires has no `end`, and lasts `until` now. */
export async function fetchIncidents(parameters, now) {
  const { incidents } = await api("incidents", parameters);
  return incidents.map((incident) => {
    const end = incident.end && Date.parse(incident.end);
    return { ...incident, start: Date.parse(incident.start), end, until: end ?? now };
  });
}

export const isLoud = ({ labels }) => labels.severity !== "info";
export const nameOf = ({ labels }) => [labels.alertname, labels.portfolio, labels.token].filter(Boolean).join(" ");

/** Opens the charts of its portfolio, token or dex, around the time that it fired. */
export function incidentLink({ labels, start, until }, text) {
  const margin = Math.max(LEAST_MARGIN, (until - start) / 2);
  return link(zoomLink(start - margin, until + margin, pageOf(labels)), text);
}

function pageOf({ portfolio, token, dex }) {
  if (portfolio) return portfolioLink(portfolio);
  return token ? tokenLink(token) : dexLink(dex);
}

export function incidentList(subject, onLoad) {
  const withStanding = html("input", { type: "checkbox", onchange: () => asked && load(asked.period, asked.now) });
  const controls = html("label", { class: "note" }, withStanding, " Include standing conditions");
  const about = "Alerts that fired in the period above, newest first. Open one to zoom to it.";
  const view = card("Incidents", about, { id: "incidents", wide: true, controls, loads: true });
  let incidents = [];
  let asked = null;
  let isLoading = false;

  async function load(period, now) {
    asked = { period, now };
    if (isLoading) return;
    isLoading = true;
    const kinds = withStanding.checked ? {} : { standing: false };
    try {
      incidents = await fetchIncidents({ ...subject, ...period.query, ...kinds, limit: MOST }, now);
      showInPlace(view, table(incidents));
    } catch (failure) {
      incidents = [];
      view.show(note(`Incidents are missing: ${reasonFor(failure)}.`));
    }
    isLoading = false;
    onLoad();
  }

  return { element: view.element, load, loud: () => incidents.filter(isLoud) };
}

function table(incidents) {
  if (!incidents.length) return "None in this period.";
  return [
    grid(["Alert", "Worst value", "Outcome", "Start", "End", "Lasted"], incidents.map(row)),
    incidents.length === MOST && note(`Only ${MOST} are listed. Choose a shorter period to see the others.`),
  ];
}

function outcomeOf({ outcome, meanwhile }) {
  const text = outcome === "struck" || outcome === "passed" ? outcome : UNKNOWN;
  return html("span", { class: outcome === "struck" ? "critical" : null, title: meanwhile }, text);
}

function row(incident) {
  const { labels, start, end, until } = incident;
  return [
    [badge(labels.severity, labels.severity), " ", incidentLink(incident, nameOf(incident))],
    html("span", { title: incident.summary }, incident.worst_value),
    outcomeOf(incident),
    dateAndMinute(start),
    end ? dateAndMinute(end) : "still firing",
    duration(Math.max(0, until - start) / 1000),
  ];
}
