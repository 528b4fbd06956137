// Lines over time, with each step's extreme and the incidents. A missing value is a gap, never a slope.

import { FRAME, chart, legend, linear, timeAxis, widthOf } from "./charts.js";
import { html, note, replace, svg } from "./dom.js";
import { duration, usd } from "./format.js";
import { pointerLayer } from "./time-pointer.js";

const LONGEST_JOIN = 2.5; // steps
const LEAST_PIXELS = 2; // so that five seconds still show in thirty days
const LABEL_SPACING = 78;
const LABEL_HEIGHT = 18;
const CLOSE_UP_ROOM = 0.98; // so that a price's ordinary flicker still looks flat

export const DEPTH = {
  title: "Depth near the price",
  format: usd,
  lines: [{ key: "depth_usd", label: "Depth", tone: "main" }],
  extreme: { key: "least_depth_usd", label: "Least" },
};

export const usualLevel = (value) => ({ value, label: "usual", tone: "info" });

/**
 * A drawing has a `title`, a `format`, `lines` of {key, label, tone}, and perhaps an `extreme` of {key, label},
 * which belongs to the first line. With `closeUp`, its axis need not start at 0.
 * The series that `update` takes is made by `draw` in history.js.
 */
export function timeChart(drawing) {
  const picture = html("div");
  const caption = html("div");
  const pointer = pointerLayer(picture, drawing);

  function update(series) {
    const keys = [...drawing.lines, drawing.extreme].filter(Boolean).map(({ key }) => key);
    const values = series.points.flatMap((point) => keys.map((key) => point[key])).filter(Number.isFinite);
    const across = timeAxis(series.period, widthOf(picture));
    replace(picture, values.length ? draw(picture, drawing, series, across, values) : note("No data in this period."));
    replace(caption, series.problem ? note(series.problem) : legendOf(drawing, series.step));
    pointer.follow(series, across);
  }

  return { element: html("figure", {}, html("h3", {}, drawing.title), pointer.element, caption), update };
}

function legendOf({ lines, extreme }, step) {
  const bars = extreme ? [{ label: `${extreme.label} in each ${duration(step / 1000)}`, tone: "peak" }] : [];
  return legend([...lines, ...bars]);
}

function draw(container, drawing, series, across, values) {
  const levels = (series.levels[drawing.lines[0].key] ?? []).filter(({ value }) => value > 0 && value < Infinity);
  const lowest = drawing.closeUp ? CLOSE_UP_ROOM * Math.min(...values) : 0;
  const up = linear(Math.max(...values, levels[0]?.value ?? 0), drawing.format, 4, lowest);
  const visibleLevels = levels.filter(({ value }) => value <= up.ticks.at(-1));
  const backToFront = [...drawing.lines].reverse();
  return chart(container, drawing.title, across, up, ({ x, y, level }) => [
    series.incidents.map((incident) => incidentMark(incident, x)),
    drawing.extreme && svg("path", { class: "extreme peak", d: extremeBars(series, drawing, x, y) }),
    backToFront.map(({ key, tone }) => svg("path", { class: `line ${tone}`, d: line(series, key, x, y) })),
    visibleLevels.map(({ value, label, tone }, place) =>
      level(value, label, tone, 4 + place * LABEL_SPACING, highestNear(value, visibleLevels, y))),
  ]);
}

/** A label goes above every line that would otherwise run through it. */
function highestNear(value, levels, y) {
  const near = levels.filter((other) => y(value) - y(other.value) < LABEL_HEIGHT);
  return Math.max(...near.map((other) => other.value));
}

/** An SVG path through one figure of each point. */
function line({ points, step }, key, x, y) {
  const pieces = points.map((point, place) => {
    if (point[key] == null) return "";
    const before = points[place - 1];
    const isJoined = before?.[key] != null && point.time - before.time <= LONGEST_JOIN * step;
    return `${isJoined ? "L" : "M"}${x(point.time).toFixed(1)} ${y(point[key]).toFixed(1)}h0`; // h0 shows a lone point
  });
  return pieces.join("");
}

/** A bar for each step, from its first value to the worst that any evaluation in it had. */
function extremeBars({ points, step }, { lines, extreme }, x, y) {
  const bars = points.filter((point) => point[extreme.key] != null).map((point) => {
    const worst = y(point[extreme.key]);
    const first = point[lines[0].key] == null ? worst + LEAST_PIXELS : y(point[lines[0].key]);
    const stepStart = Math.floor(point.time / step) * step;
    const { left, width } = span(stepStart, stepStart + step, x);
    const top = Math.min(first, worst);
    const bottom = Math.max(first, worst);
    return `M${left.toFixed(1)} ${top.toFixed(1)}h${width}V${bottom}h${-width}Z`;
  });
  return bars.join("");
}

/** A strip above the chart. Warnings have their own row, so that a critical alert does not hide them. */
function incidentMark({ labels, start, until }, x) {
  const { left, width } = span(start, until, x);
  const row = labels.severity === "warning" ? 1 : 2;
  return svg("rect", { class: `incident ${labels.severity}`, x: left, width, y: FRAME.top - 7 * row, height: 5 });
}

function span(start, end, x) {
  return { left: x(start), width: Math.max(LEAST_PIXELS, x(end) - x(start)) };
}
