// All of a dex's tokens in one picture: how their slippage is spread, and how it goes with their providers.

import { chart, legend, linear, logarithmic } from "./charts.js";
import { card, note, svg } from "./dom.js";
import { number, percent, shortPercent } from "./format.js";
import { WITHHELD } from "./headline.js";
import { tokenLink } from "./route.js";

const BINS = 32;
const TAIL = { label: "The tail", tone: "peak" };

export function crossSection() {
  const spread = card("Distribution of slippage", "Tokens by their adjusted slippage. The tail lies above SaR.");
  const scatter = card("Providers against slippage", "How many equal accounts a book amounts to, by raw slippage.");

  function update(rows, headline, thresholds) {
    const priced = rows.filter((row) => row.priced);
    const withProviders = priced.filter((row) => row.effective_providers);
    spread.show(headline ? histogram(spread.body, priced, headline.sar) : note(WITHHELD));
    if (withProviders.length) scatter.show(dots(scatter.body, withProviders, thresholds));
    else scatter.show(note("No token has both figures."));
  }

  return { elements: [spread.element, scatter.element], update };
}

function histogram(container, rows, sar) {
  const across = logarithmic([...rows.map((row) => row.adjusted_slippage), 0.01, 0.05], shortPercent);
  const bins = Array.from({ length: BINS }, () => ({ all: 0, tail: 0 }));
  for (const row of rows) {
    const bin = bins[Math.min(BINS - 1, Math.floor(BINS * across.place(row.adjusted_slippage)))];
    bin.all += 1;
    if (row.tail) bin.tail += 1;
  }
  const up = linear(Math.max(4, ...bins.map((bin) => bin.all)), String);

  function draw({ x, y, post }) {
    const edge = (place) => x(across.at(place / BINS));
    const bar = (place, from, to, tone) => {
      const width = edge(place + 1) - edge(place) - 1;
      return svg("rect", { class: `solid ${tone}`, x: edge(place), width, y: y(to), height: y(from) - y(to) });
    };
    return [
      bins.map((bin, place) => [bar(place, bin.tail, bin.all, "main"), bar(place, 0, bin.tail, "peak")]),
      post(sar, `SaR ${percent(sar)}`, "info"),
    ];
  }

  return [
    chart(container, "Distribution of slippage", across, up, draw),
    legend([{ label: "Tokens", tone: "main" }, TAIL]),
  ];
}

function dots(container, rows, { FewProviders: few }) {
  const across = logarithmic([...rows.map((row) => row.slippage), 0.01, 0.03], shortPercent);
  const up = logarithmic([...rows.map((row) => row.effective_providers), 2, 15], String);
  const draw = ({ x, y, level }) => [rows.map((row) => dot(row, x, y)), few && level(few, `${few} providers`, "info")];
  return [
    chart(container, "Providers against slippage", across, up, draw),
    legend([{ label: "Owners seen", tone: "main" }, { label: "Order counts only", tone: "second" }, TAIL]),
  ];
}

function dot(row, x, y) {
  const bySource = row.attribution === "order_count" ? "second" : "main";
  const tone = row.tail ? "peak" : bySource;
  const look = { class: `solid ${tone}`, cx: x(row.slippage), cy: y(row.effective_providers), r: 3.2 };
  const title = `${row.token}: ${percent(row.slippage)}, ${number(row.effective_providers)} providers`;
  return svg("a", { href: tokenLink(row.token), tabindex: -1 }, svg("circle", look, svg("title", {}, title)));
}
