// Over a time chart, pointing shows the values and dragging zooms. The layer outlives each redraw of the chart.

import { FRAME, plotWidth, widthOf } from "./charts.js";
import { html, replace } from "./dom.js";
import { dateAndSecond, duration } from "./format.js";
import { nameOf } from "./incidents.js";
import { zoomLink } from "./period.js";

const LEAST_DRAG = 8; // pixels
const REACH = 4; // pixels within which a point or an incident counts as pointed at
const INCIDENTS_NAMED = 3;
const MAIN_BUTTON = 0;

export function pointerLayer(picture, drawing) {
  const cursor = html("div", { class: "cursor", hidden: "" });
  const readout = html("div", { class: "readout", hidden: "" });
  const handlers = {
    onpointerdown: press,
    onpointermove: move,
    onpointerup: release,
    onpointercancel: leave,
    onpointerleave: (event) => event.pointerType === "mouse" && leave(), // after a tap, the values stay
  };
  const element = html("div", { class: "plot", ...handlers }, picture, cursor, readout);
  let series = null;
  let axis = null;
  let pointedAt = null; // these two are in pixels from the left
  let pressedAt = null;

  const timeAt = (pixel) => axis.at((pixel - FRAME.left) / plotWidth(widthOf(picture)));

  function press(event) {
    if (event.button !== MAIN_BUTTON) return;
    element.setPointerCapture(event.pointerId);
    move(event);
    pressedAt = pointedAt;
  }

  function move(event) {
    const pixel = event.clientX - element.getBoundingClientRect().left;
    pointedAt = Math.max(FRAME.left, Math.min(widthOf(picture) - FRAME.right, pixel));
    draw();
  }

  function release() {
    const { left, right } = selection();
    pressedAt = null;
    if (series && right - left >= LEAST_DRAG) location.hash = zoomLink(timeAt(left), timeAt(right));
    draw();
  }

  /** The pixels that have been dragged over. Without a drag, both ends are where the pointer is. */
  function selection() {
    const anchor = pressedAt ?? pointedAt;
    return { left: Math.min(anchor, pointedAt), right: Math.max(anchor, pointedAt) };
  }

  function leave() {
    pointedAt = pressedAt = null;
    draw();
  }

  function draw() {
    cursor.hidden = readout.hidden = pointedAt === null || !series;
    if (cursor.hidden) return;
    const { left, right } = selection();
    cursor.style.left = `${left}px`;
    cursor.style.width = `${right - left}px`;
    readout.classList.toggle("left", pointedAt > widthOf(picture) / 2);
    const reach = (REACH * (series.period.end - series.period.start)) / plotWidth(widthOf(picture));
    replace(readout, describe(drawing, series, timeAt(pointedAt), reach));
  }

  function follow(newSeries, newAxis) {
    series = newSeries;
    axis = newAxis;
    draw();
  }

  return { element, follow };
}

/** The readout for one time: the values there, and the incidents. `reach` is in milliseconds. */
function describe(drawing, series, time, reach) {
  const point = pointNear(drawing, series, time, reach);
  const incidents = series.incidents.filter(({ start, until }) => start - reach <= time && time <= until + reach);
  const unnamed = incidents.length - INCIDENTS_NAMED;
  const row = (text, tone) => html("div", { class: tone }, text);
  return [
    html("b", {}, `${dateAndSecond(point?.time ?? time)} UTC`),
    point ? values(drawing, point, series.step).map((text) => row(text)) : row("No data"),
    incidents.slice(0, INCIDENTS_NAMED).map((incident) => row(nameOf(incident), incident.labels.severity)),
    unnamed > 0 && row(`and ${unnamed} more`),
  ];
}

function values({ lines, extreme, format }, point, step) {
  const texts = lines.map(({ key, label }) => `${label}: ${format(point[key])}`);
  if (point.stored && extreme) {
    texts.push(`${extreme.label} in this ${duration(step / 1000)}: ${format(point[extreme.key])}`);
  }
  return texts;
}

/** Several points may share a few pixels. Then it is the one that stands out most, so a spike is easy to hit. */
function pointNear({ lines, extreme }, { points, step }, time, reach) {
  const distance = (point) => Math.abs(point.time - time);
  const spike = (point) => (extreme && Math.abs(point[extreme.key] - point[lines[0].key])) || 0;
  const underPointer = points.filter((point) => distance(point) <= reach);
  if (underPointer.length) return underPointer.sort((a, b) => spike(b) - spike(a) || distance(a) - distance(b))[0];
  return points.filter((point) => distance(point) <= step).sort((a, b) => distance(a) - distance(b))[0];
}
