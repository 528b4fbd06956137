// Small SVG charts, drawn at their card's real width so that text stays readable on a phone.

import { html, note, shortPercent, svg } from "./dom.js";

const HEIGHT = 210, LEFT = 50, RIGHT = 16, TOP = 12, BOTTOM = 24;

export function linear(high, format, count = 4) {
  const power = 10 ** Math.floor(Math.log10((high || 1) / count));
  const step = [1, 2, 5, 10].find((each) => each * power * count >= (high || 1)) * power;
  const steps = Math.max(1, Math.ceil(high / step));
  return { ticks: Array.from({ length: steps + 1 }, (_, i) => i * step), format, place: (value) => Math.min(1, value / (steps * step)) };
}

export function logarithmic(values, format) {
  const usable = values.filter((value) => value > 0 && value < Infinity);
  const low = Math.log10(Math.min(...usable) / 1.3), high = Math.log10(Math.max(...usable) * 1.3);
  const ticks = [];
  for (let power = Math.floor(low); power <= high; power++)
    for (const digit of high - low > 3 ? [1] : [1, 3]) ticks.push(digit * 10 ** power);
  const place = (value) => Math.max(0, Math.min(1, (Math.log10(value) - low) / (high - low)));
  return { ticks: ticks.filter((tick) => place(tick) % 1), format, place, at: (share) => 10 ** (low + share * (high - low)) };
}

function timeAxis(start, end, width) {
  const step = 60_000 * [1, 2, 5, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080].find((m) => (end - start) / (m * 60_000) <= width / 85 || m === 10080);
  const ticks = [];
  for (let tick = Math.ceil(start / step) * step; tick <= end; tick += step) ticks.push(tick);
  const format = (time) => new Date(time).toISOString().slice(...(step < 86_400_000 ? [11, 16] : [5, 10]));
  return { ticks, format, place: (time) => (time - start) / (end - start) };
}

/** Axes for `draw`, which gets functions from values to pixels and for dashed marks, and returns the data's shapes. */
export function chart(card, label, across, up, draw) {
  const width = Math.max(260, card.body.clientWidth);
  const x = (value) => LEFT + across.place(value) * (width - LEFT - RIGHT);
  const y = (value) => HEIGHT - BOTTOM - up.place(value) * (HEIGHT - TOP - BOTTOM);
  const mark = (tone, ends, text, at) => svg("g", { class: `mark ${tone}` }, svg("line", ends), svg("text", at, text));
  const level = (value, text, tone) => mark(tone, { x1: LEFT, x2: width - RIGHT, y1: y(value), y2: y(value) }, text, { x: LEFT + 4, y: y(value) - 4 });
  const post = (value, text, tone) => {
    const late = across.place(value) > 0.7;
    return mark(tone, { x1: x(value), x2: x(value), y1: TOP, y2: HEIGHT - BOTTOM }, text, { x: x(value) + (late ? -4 : 4), y: TOP + 8, "text-anchor": late ? "end" : "start" });
  };
  return svg("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label },
    up.ticks.map((tick) => [
      svg("line", { class: "grid", x1: LEFT, x2: width - RIGHT, y1: y(tick), y2: y(tick) }),
      svg("text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, up.format(tick)),
    ]),
    across.ticks.map((tick) => svg("text", { x: x(tick), y: HEIGHT - 6, "text-anchor": "middle" }, across.format(tick))),
    draw({ x, y, level, post }));
}

export const legend = (entries) => html("div", { class: "legend" }, entries.map(([label, tone]) => html("span", { class: tone }, label)));

/** Lines over time, each [key, label, tone]. A missing value or a missing stretch is a gap, never a slope. */
export function timeChart(card, history, lines, format, levels = []) {
  const { points, start, end, gap } = history;
  const values = lines.flatMap(([key]) => points.map((point) => point[key])).filter(Number.isFinite);
  if (!values.length) return card.show(note("No data in this period."));
  const up = linear(Math.max(...values, ...levels.slice(0, 1).map(([value]) => value)), format);
  const path = (key, x, y) => points.map((point, i) => {
    const before = points[i - 1], joined = before && before[key] != null && point.time - before.time <= gap;
    return point[key] == null ? "" : `${joined ? "L" : "M"}${x(point.time).toFixed(1)} ${y(point[key]).toFixed(1)}h0`;
  }).join("");
  card.show(
    chart(card, lines[0][1], timeAxis(start, end, card.body.clientWidth), up, ({ x, y, level }) => [
      lines.map(([key, , tone]) => svg("path", { class: `line ${tone}`, d: path(key, x, y) })).reverse(),
      levels.filter(([value]) => value <= up.ticks.at(-1)).map((each) => level(...each)),
    ]),
    lines.length > 1 && legend(lines.map((line) => line.slice(1))));
}

/** They are coloured only while SaR is `loud`, since many a calm market is always above both. */
export const thresholdLevels = ({ SlippageAtRiskHigh: high, SlippageAtRiskCritical: critical }, loud) =>
  [[high, "warning"], [critical, "critical"]]
    .filter(([value]) => value)
    .map(([value, name]) => [value, `${name} ${shortPercent(value)}`, loud ? name : "info"]);
