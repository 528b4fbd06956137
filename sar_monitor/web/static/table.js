// The sortable, searchable table of tokens.

import { badge, card, html, number, percent, tokenLink, tone, usd } from "./dom.js";

const COLUMNS = [
  ["Token", "token"],
  ["Adjusted", "adjusted_slippage", percent],
  ["Raw", "slippage", percent],
  ["Stress order", "stress_notional_usd", usd],
  ["Filled", "fill_ratio", (ratio) => percent(ratio, 0)],
  ["Depth", "depth_usd", usd],
  ["Providers", "effective_providers", number],
  ["Top share", "top_provider_share", (ratio) => percent(ratio, 0)],
  ["Source", "attribution", String],
];

export function tokenTable() {
  let rows = [], thresholds = {}, key = "adjusted_slippage", descending = true;
  const search = html("input", { type: "search", placeholder: "Search tokens", "aria-label": "Search tokens", oninput: draw });
  const heads = COLUMNS.map(([label, name]) => html("th", {}, html("button", { onclick: () => sortBy(name) }, label)));
  const body = html("tbody");
  const view = card("Tokens", "What each token's stress order would cost. Open one to see why.", { wide: true, controls: search });
  view.show(html("div", { class: "scroll" }, html("table", { id: "tokens" }, html("thead", {}, html("tr", {}, heads)), body)));

  function sortBy(name) {
    descending = name === key ? !descending : name !== "token";
    key = name;
    draw();
  }

  function compare(one, other) {
    const [a, b] = [one[key], other[key]];
    if (a == null || b == null) return (a == null) - (b == null); // unknown goes last either way
    return (typeof a === "string" ? a.localeCompare(b) : (a > b) - (a < b)) * (descending ? -1 : 1);
  }

  function draw() {
    heads.forEach((head, i) => head.setAttribute("aria-sort", COLUMNS[i][1] !== key ? "none" : descending ? "descending" : "ascending"));
    const wanted = search.value.trim().toLowerCase();
    body.replaceChildren(...rows.filter((row) => row.token.toLowerCase().includes(wanted)).sort(compare).map((row) => html("tr", {},
      html("td", {}, html("a", { href: tokenLink(row.token) }, row.token), " ", row.tail && badge("tail", "info"), !row.priced && badge("stale", "unknown")),
      COLUMNS.slice(1).map(([, name, format], i) => html("td", { class: i ? null : tone(row[name], thresholds) }, format(row[name]))))));
  }

  function update(...latest) {
    [rows, thresholds] = latest;
    draw();
  }

  return { element: view.element, update };
}
