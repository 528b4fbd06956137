// One token's tracked positions: the flow that a move would force out, against the book that would have to take it.

import { api } from "./api.js";
import { chart, legend, linear } from "./charts.js";
import { address, card, grid, html, note, showInPlace, svg } from "./dom.js";
import { UNKNOWN, change, duration, number, shortPercent, usd, wholePercent } from "./format.js";
import { MOVE_FIELD, NOT_TRACKED } from "./liquidations.js";
import { question } from "./question.js";
import { afterMove } from "./token-answer.js";

const SIGNS = { bid: -1, ask: 1 };
const PRICES = new Intl.NumberFormat("en", { style: "currency", currency: "USD", maximumSignificantDigits: 5 });

export const price = (value) => (value == null ? UNKNOWN : PRICES.format(value));

export function tokenLiquidations(name) {
  let latest = null;
  const asked = question([MOVE_FIELD], "Try it", async (given) => {
    const found = await api("what-if/liquidations", { token: name, ...given });
    if (latest) show(view, latest, found);
  });
  const about = "Bad debt is what closing the liquidated positions would lose beyond their margin.";
  const view = card("Who would be liquidated", about, { id: "liquidations", wide: true, controls: asked.form });
  const positions = card(null, null, { id: "positions" });
  view.element.append(html("details", {}, html("summary", {}, "Largest positions"), positions.element));
  view.show(note("Loading\u2026"));

  function refresh(token) {
    latest = token;
    showLargest(positions, token.positions);
    return asked.refresh();
  }

  return { element: view.element, refresh };
}

function show(view, token, found) {
  const [forced] = found.tokens;
  if (!token.bid.forced_curve || forced.position_coverage == null) return view.show(note(NOT_TRACKED));
  const coverage = wholePercent(forced.position_coverage);
  const floors = `Tracked positions cover ${coverage} of open interest, so these are floors.`;
  const backstop = forced.has_backstop
    ? `The backstop would pay, from capital of ${usd(found.backstop_usd)}.`
    : "This token has no backstop, because it allows no cross margin.";
  const book = `Resting in the book${token.wall ? `, with the wall of ${usd(token.wall.usd)}` : ""}`;
  view.show(
    Object.keys(SIGNS).map((side) => html("p", {}, afterMove(token, forced, side, found.move))),
    flowChart(view, token, found.move),
    legend([{ label: book, tone: "main" }, { label: "Forced to trade", tone: "peak" }]),
    note(`${floors} ${backstop}`),
  );
}

/** Falls are to the left of the price and rises to the right. Both curves add up outwards. */
function flowChart(view, token, move) {
  const reach = Math.min(1, Math.max(0.02, 2 * move));
  const sides = Object.entries(SIGNS).map(([side, sign]) => ({
    sign,
    book: bookPoints(token[side].depth_curve, reach),
    flow: flowPoints(token[side].forced_curve, reach),
  }));
  const highest = Math.max(...sides.flatMap(({ book, flow }) => [book.at(-1).usd, flow.at(-1).usd]));
  const across = {
    ticks: [-1, -0.5, 0, 0.5, 1].map((share) => share * reach),
    format: (distance) => (distance ? `${distance > 0 ? "+" : ""}${shortPercent(distance)}` : "price"),
    place: (distance) => (distance + reach) / (2 * reach),
  };

  function drawSide({ sign, book, flow }, { x, y, post }) {
    const pixels = (point) => `${x(sign * point.distance)} ${y(point.usd)}`;
    const path = (points) => `M${points.map(pixels).join("L")}`;
    return [
      svg("path", { class: "area main", d: `${path(book)}V${y(0)}Z` }),
      svg("path", { class: "line main", d: path(book) }),
      svg("path", { class: "line peak", d: path(flow) }),
      move <= reach && post(sign * move, change(sign * move), "info"),
    ];
  }

  const draw = (tools) => sides.map((side) => drawSide(side, tools));
  return chart(view.body, "Forced flow against depth", across, linear(highest, usd), draw);
}

/** It ends where the known book ends. A slice that `reach` cuts through counts in proportion. */
function bookPoints(curve, reach) {
  const points = [{ distance: 0, usd: 0 }];
  for (const slice of curve.filter((each) => each.near < reach)) {
    const before = points.at(-1).usd;
    const share = slice.far > reach ? (reach - slice.near) / (slice.far - slice.near) : 1;
    points.push({ distance: Math.max(0, slice.near), usd: before });
    points.push({ distance: Math.min(slice.far, reach), usd: before + share * (slice.usd - before) });
  }
  return points;
}

/** A staircase, since each position is liquidated whole at its own price. */
function flowPoints(curve, reach) {
  const points = [{ distance: 0, usd: 0 }];
  for (const step of curve.filter((each) => each.move <= reach)) {
    points.push({ distance: step.move, usd: points.at(-1).usd }, { distance: step.move, usd: step.usd });
  }
  return [...points, { distance: reach, usd: points.at(-1).usd }];
}

function showLargest(view, { coverage, largest }) {
  if (coverage == null) return view.show(note(NOT_TRACKED));
  if (!largest.length) return view.show(note("No position is tracked yet."));
  const heads = ["Account", "Position", "Move to liquidation", "Liquidation price", "Leverage", "Polled"];
  const about = "Among tracked accounts. Leverage is notional over equity, for the whole account unless isolated.";
  showInPlace(view, grid(heads, largest.map(positionRow)), note(about));
}

function positionRow(position) {
  return [
    address(position.account),
    `${usd(Math.abs(position.notional_usd))} ${position.notional_usd < 0 ? "short" : "long"}`,
    change(position.move_to_liquidation),
    price(position.liquidation_price),
    number(position.leverage),
    `${duration(position.age_seconds)} ago`,
  ];
}
