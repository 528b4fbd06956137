// Axes for small SVG charts, drawn at their real width so that text stays readable on a phone.
// An axis has `ticks`, `format`, and `place`, which turns a value into a share of its length.
// Some also have `at`, which turns a share back into a value.

import { html, svg } from "./dom.js";

export const FRAME = { height: 200, left: 52, right: 18, top: 16, bottom: 24 };

const MINUTE = 60_000;
const DAY = 1_440 * MINUTE;
const TIME_STEPS = [1, 2, 5, 15, 30, 60, 120, 180, 360, 720, 1_440, 2_880, 10_080].map((each) => each * MINUTE);
const PIXELS_A_TIME_TICK = 65;

const clamp = (share) => Math.max(0, Math.min(1, share));

/** Between round numbers that hold `lowest` and `highest`, in about `count` steps. */
export function linear(highest, format, count = 4, lowest = 0) {
  const rough = (highest - lowest || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((digit) => digit * power >= rough);
  const first = Math.floor(lowest / step);
  const steps = Math.max(1, Math.ceil(highest / step) - first);
  const ticks = Array.from({ length: steps + 1 }, (_, place) => (first + place) * step);
  return { ticks, format, place: (value) => clamp((value - ticks[0]) / (ticks.at(-1) - ticks[0])) };
}

/** Around the values, with a little room at each end. Ticks are at 1 and 3 of each power of ten, if they fit. */
export function logarithmic(values, format) {
  const usable = values.filter((value) => value > 0 && value < Infinity);
  const low = Math.log10(Math.min(...usable) / 1.3);
  const high = Math.log10(Math.max(...usable) * 1.3);
  const place = (value) => clamp((Math.log10(value) - low) / (high - low));
  const digits = high - low > 3 ? [1] : [1, 3];
  const ticks = [];
  for (let power = Math.floor(low); power <= high; power++) ticks.push(...digits.map((digit) => digit * 10 ** power));
  const isInside = (tick) => place(tick) > 0 && place(tick) < 1;
  return { ticks: ticks.filter(isInside), format, place, at: (share) => 10 ** (low + share * (high - low)) };
}

/** Times are in milliseconds. A tick at midnight UTC shows the date, and any other the time of day. */
export function timeAxis({ start, end }, width) {
  const rough = (end - start) / (plotWidth(width) / PIXELS_A_TIME_TICK);
  const step = TIME_STEPS.find((each) => each >= rough) ?? DAY * Math.ceil(rough / DAY);
  const ticks = [];
  for (let tick = Math.ceil(start / step) * step; tick <= end; tick += step) ticks.push(tick);

  function format(time) {
    const text = new Date(time).toISOString();
    return time % DAY ? text.slice(11, 16) : text.slice(5, 10);
  }

  const at = (share) => start + clamp(share) * (end - start);
  return { ticks, format, place: (time) => clamp((time - start) / (end - start)), at };
}

export const widthOf = (element) => Math.max(260, element.clientWidth);
export const plotWidth = (width) => width - FRAME.left - FRAME.right;

/**
 * `draw` returns the data's shapes. It is given `x` and `y`, from values to pixels,
 * and `level` and `post`, which make a labelled dashed line across or up. A level's label stands above `labelled`.
 */
export function chart(container, label, across, up, draw) {
  const width = widthOf(container);
  const { left, top, height } = FRAME;
  const right = width - FRAME.right;
  const bottom = height - FRAME.bottom;
  const x = (value) => left + across.place(value) * (right - left);
  const y = (value) => bottom - up.place(value) * (bottom - top);
  const mark = (tone, ends, text, at) => svg("g", { class: `mark ${tone}` }, svg("line", ends), svg("text", at, text));

  function level(value, text, tone, indent = 4, labelled = value) {
    const ends = { x1: left, x2: right, y1: y(value), y2: y(value) };
    return mark(tone, ends, text, { x: left + indent, y: y(labelled) - 4 });
  }

  function post(value, text, tone) {
    const isLate = across.place(value) > 0.7;
    const at = { x: x(value) + (isLate ? -4 : 4), y: top + 8, "text-anchor": isLate ? "end" : "start" };
    return mark(tone, { x1: x(value), x2: x(value), y1: top, y2: bottom }, text, at);
  }

  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    up.ticks.map((tick) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, up.format(tick)),
    ]),
    across.ticks.map((tick) =>
      svg("text", { x: x(tick), y: height - 6, "text-anchor": "middle" }, across.format(tick))),
    draw({ x, y, level, post }));
}

export function legend(entries) {
  return html("div", { class: "legend" }, entries.map(({ label, tone }) => html("span", { class: tone }, label)));
}
