// The "Over time" card: stored history, continued with the evaluations that this page has seen since.

import { api, reasonFor } from "./api.js";
import { card, html } from "./dom.js";
import { incidentList } from "./incidents.js";
import { chosenPeriod, periodPicker } from "./period.js";
import { timeChart } from "./time-chart.js";

const KEEP_LIVE = 900_000;
const RELOAD_AFTER = { least: 60_000, most: 600_000 }; // one step, within these limits
const TIMEOUT_SECONDS = 60;
const ABOUT = "Times are UTC, and a gap is missing data. Drag to zoom. Marks along the top are incidents.";

/** `subject` is {dex}, {token, side} or {portfolio}. `drawings` are described in time-chart.js. */
export function overTime(subject, drawings) {
  const picker = periodPicker();
  const charts = drawings.map(timeChart);
  const view = card("Over time", ABOUT, { id: "history", wide: true, controls: picker.element });
  view.show(html("div", { class: "charts" }, charts.map((each) => each.element)));
  const stored = storedHistory(subject, draw);
  const incidents = incidentList(subject.token ? { token: subject.token } : subject, draw);
  let live = [];
  let period = null;
  let levels = {};

  /** `present` is a point of history. `newLevels` are the charts' dashed lines, by the key of their first line. */
  function update(time, present, newLevels) {
    const now = Date.parse(time);
    live = live.filter((point) => point.time < now && now - point.time < KEEP_LIVE);
    live.push({ ...present, time: now });
    period = chosenPeriod(now);
    levels = newLevels;
    picker.update(period);
    stored.load(period);
    incidents.load(period, now);
    draw();
  }

  function draw() {
    const { points, step, problem } = stored.latest();
    const inPeriod = [...points, ...live].filter(({ time }) => period.start <= time && time <= period.end);
    inPeriod.sort((one, other) => one.time - other.time);
    const series = { points: inPeriod, step, problem, period, levels, incidents: incidents.loud() };
    for (const each of charts) each.update(series);
  }

  return { elements: [view.element, incidents.element], update };
}

async function fetchHistory(subject, query) {
  if (!subject.portfolio) return api("history", { ...subject, ...query }, TIMEOUT_SECONDS);
  return (await api(`portfolios/${encodeURIComponent(subject.portfolio)}`, query, TIMEOUT_SECONDS)).history;
}

/** A month takes a while to read, so it loads on the side and never holds up the present figures. */
function storedHistory(subject, onLoad) {
  const nothing = (problem) => ({ points: [], step: RELOAD_AFTER.least, problem });
  let latest = nothing(null);
  let wanted = null;
  let askedAt = 0;

  async function load(period) {
    const key = JSON.stringify(period.query);
    const isFresh = Date.now() - askedAt < Math.min(latest.step, RELOAD_AFTER.most);
    if (key === wanted && isFresh) return;
    if (key !== wanted) latest = nothing("Loading history\u2026");
    wanted = key;
    askedAt = Date.now();
    const found = await read(period);
    if (key !== wanted) return;
    latest = found;
    onLoad();
  }

  async function read(period) {
    try {
      const { points, step_seconds } = await fetchHistory(subject, period.query);
      const timed = points.map((point) => ({ ...point, time: Date.parse(point.time), stored: true }));
      return { points: timed, step: 1000 * step_seconds, problem: null };
    } catch (failure) {
      return nothing(`History is missing: ${reasonFor(failure)}.`);
    }
  }

  return { load, latest: () => latest };
}
