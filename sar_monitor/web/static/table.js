// The table of tokens, which can be sorted, searched, switched to the other side, and saved.

import { downloadCsv } from "./csv.js";
import { badge, card, html, link, note, replace } from "./dom.js";
import { change, isoSecond, number, percent, spaced, usd, wholePercent } from "./format.js";
import { currentRoute, tokenLink, withOptions } from "./route.js";

const COLUMNS = [
  { key: "token", label: "Token" },
  { key: "stress_cost_usd", label: "Cost", format: usd },
  { key: "unfilled_usd", label: "Unfilled", format: usd },
  { key: "adjusted_slippage", label: "Adjusted", format: percent },
  { key: "change_against_usual", label: "Against usual", format: (ratio) => change(ratio, 0) },
  { key: "slippage", label: "Raw", format: percent },
  { key: "open_interest_usd", label: "Open interest", format: usd },
  { key: "stress_notional_usd", label: "Stress order", format: usd },
  { key: "depth_usd", label: "Depth", format: usd },
  { key: "effective_providers", label: "Providers", format: number },
  { key: "top_provider_share", label: "Top share", format: wholePercent },
  { key: "attribution", label: "Source", format: spaced },
];
const CSV_KEYS = [
  "time", "side", "token", "stress_cost_usd", "adjusted_slippage", "change_against_usual", "slippage",
  "open_interest_usd", "stress_notional_usd", "fill_ratio", "depth_usd", "effective_providers", "top_provider_share",
  "attribution", "unfilled_usd", "at_least",
];
export const SIDE_NAMES = {
  bid: "Selling into bids",
  ask: "Buying from asks",
  worst: "The worse side",
  funding: "The crowded side",
};
const ABOUT = "The stress order is the share of a token's open interest that is liquidated. Open a token for more.";
const TERMS = [
  "Raw is how far that order's average price would slip, and Unfilled is what the book cannot take at all. ",
  "The true cost of that is unknown, so \u2265 marks a cost that is only a floor. ",
  "Adjusted adds a haircut where few accounts hold the book. Cost and Against usual go by Adjusted. ",
  "Providers is how many equal accounts the book amounts to, and Top share is the largest one's. ",
  "Their Source is exact (node), an estimate (sampled) or a guess from the number of orders (order count).",
];

/** Each token, with the figures of one side. */
export function rowsOf(dex, side, isFinding = false) {
  const tail = new Set(dex.sides[side].adjusted?.tail);
  return dex.tokens.map((token) => ({
    ...token,
    ...token[side],
    side,
    change_against_usual: changeAgainstUsual(token[side], isFinding),
    tail: tail.has(token.token),
  }));
}

/** While providers are being found, a fall may only be a haircut that is still to come. */
function changeAgainstUsual({ adjusted_slippage: slippage, usual_adjusted_slippage: usual }, isFinding) {
  const isComparable = slippage != null && usual > 0 && usual < Infinity && !(isFinding && slippage < usual);
  return isComparable ? slippage / usual - 1 : null;
}

export function tokenTable(dexName) {
  let latest = { rows: [] };
  let sortKey = "stress_cost_usd";
  let descending = true;

  const prompt = "Search tokens";
  const search = html("input", { type: "search", placeholder: prompt, "aria-label": prompt, oninput: draw });
  const sides = html("nav", { "aria-label": "Side" });
  const controls = html("div", { class: "controls" }, search, sides, html("button", { onclick: save }, "Download CSV"));
  const heads = COLUMNS.map(({ key, label }) => html("th", {}, html("button", { onclick: () => sortBy(key) }, label)));
  const body = html("tbody");
  const table = html("table", { id: "tokens" }, html("thead", {}, html("tr", {}, heads)), body);
  const view = card("Tokens", ABOUT, { wide: true, controls });
  view.show(html("div", { class: "scroll" }, table), note(TERMS));

  /** The same column again turns the order round. Otherwise names start from A, and figures from the largest. */
  function sortBy(key) {
    descending = key === sortKey ? !descending : key !== "token";
    sortKey = key;
    draw();
  }

  function shownRows() {
    const wanted = search.value.trim().toLowerCase();
    const found = latest.rows.filter((row) => row.token.toLowerCase().includes(wanted));
    return found.sort((one, other) => compare(one[sortKey], other[sortKey], descending));
  }

  function draw() {
    const order = descending ? "descending" : "ascending";
    heads.forEach((head, place) => head.setAttribute("aria-sort", COLUMNS[place].key === sortKey ? order : "none"));
    replace(body, shownRows().map((row) => tableRow(row, latest.toneOf)));
  }

  function save() {
    const { time, side, simulated } = latest;
    if (!time) return;
    const name = [simulated ? "simulated" : "sar", dexName, side, isoSecond(time).replaceAll(":", "")].join("-");
    const rows = shownRows().map((row) => ({ ...row, time }));
    downloadCsv(`${name}.csv`, CSV_KEYS, rows);
  }

  function update(dex, { time, simulated, isFinding, toneOf }) {
    const choices = Object.keys(dex.sides);
    const side = choices.find((each) => each === currentRoute().options.side) ?? dex.alert_side;
    latest = { rows: rowsOf(dex, side, isFinding), side, time, simulated, toneOf };
    replace(sides, choices.map((each) => link(withOptions({ side: each }), SIDE_NAMES[each], each === side)));
    draw();
  }

  return { element: view.element, update };
}

/** What is unknown goes last either way. */
function compare(one, other, descending) {
  if (one == null) return other == null ? 0 : 1;
  if (other == null) return -1;
  if (one === other) return 0; // two infinite figures have no difference
  const rising = typeof one === "string" ? one.localeCompare(other) : one - other;
  return descending ? -rising : rising;
}

const floorMark = (row, key) => key === "stress_cost_usd" && row.at_least && "\u2265 ";

function tableRow(row, toneOf) {
  const name = html("td", {},
    link(tokenLink(row.token, row.side), row.token), " ",
    row.tail && badge("tail", "info"),
    !row.priced && badge("stale", "unknown"));
  const figures = COLUMNS.slice(1).map(({ key, format }) =>
    html("td", { class: key === "adjusted_slippage" ? toneOf(row[key]) : null }, floorMark(row, key), format(row[key])));
  return html("tr", {}, name, figures);
}
