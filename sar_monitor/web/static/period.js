// The stretch of time that the charts and the incidents cover: the last so long, or between two times.

import { html, link, replace } from "./dom.js";
import { isoSecond } from "./format.js";
import { currentRoute, withOptions } from "./route.js";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const WINDOWS = new Map([["15m", 15 * MINUTE], ["2h", 2 * HOUR], ["24h", DAY], ["7d", 7 * DAY], ["30d", 30 * DAY]]);
const DEFAULT_WINDOW = "24h";

/** Times are in milliseconds. `query` asks the API for the same period, and `window` is null for a fixed one. */
export function chosenPeriod(now) {
  const { from, to, window: name } = currentRoute().options;
  const start = Date.parse(from);
  const end = Date.parse(to);
  if (start < end) return { start, end, window: null, query: { start: start / 1000, end: end / 1000 } };
  const window = WINDOWS.has(name) ? name : DEFAULT_WINDOW;
  return { start: now - WINDOWS.get(window), end: now, window, query: { window } };
}

export function zoomLink(start, end, path) {
  const [from, to] = [start, Math.max(end, start + MINUTE)].map((time) => `${isoSecond(time)}Z`);
  return withOptions({ window: null, from, to }, path);
}

export function periodPicker() {
  const windows = html("nav", { "aria-label": "Period" });
  const timeInput = () => html("input", { type: "datetime-local", step: 1, required: "" });
  const from = timeInput();
  const to = timeInput();
  const form = html("form", { onsubmit: zoom, oninput: () => to.setCustomValidity("") },
    html("label", {}, "From ", from),
    html("label", {}, "To ", to),
    html("button", {}, "Show"));
  const custom = html("details", {}, html("summary", {}, "Other dates"), form);
  let shown = null;

  function zoom(event) {
    event.preventDefault();
    const [start, end] = [from, to].map((input) => Date.parse(`${input.value}Z`));
    to.setCustomValidity(start < end ? "" : "The end must come after the start.");
    if (to.reportValidity()) location.hash = zoomLink(start, end);
  }

  function update(period) {
    if (shown === location.hash) return;
    shown = location.hash;
    const linkTo = (window) => link(withOptions({ window, from: null, to: null }), window, window === period.window);
    replace(windows, [...WINDOWS.keys()].map(linkTo));
    from.value = isoSecond(period.start);
    to.value = isoSecond(period.end);
    custom.open = !period.window;
  }

  return { element: html("div", { class: "controls" }, windows, custom), update };
}
