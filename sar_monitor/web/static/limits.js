// What limits each token can carry: a dex's table, the way to it from the overview, and one token's advice.

import { api } from "./api.js";
import { badge, card, facts, grid, html, link, note, showInPlace } from "./dom.js";
import { count, duration, UNKNOWN, usd } from "./format.js";
import { limitsLink, tokenLink } from "./route.js";

const HEADS = ["Token", "Open interest", "Advised", "Max leverage", "Advised", "Cap", "Why"];
const CAUTION = "The formulas are ours, not the paper's, and cautious: real caps are far higher. They page nobody.";
const TERMS = [
  "The thin book is what a token keeps in the worst tenth of its hours, over up to four weeks. ",
  "Advised open interest is the most whose stress order would slip by no more than the maintenance margin on that ",
  "book, at today's maximum leverage. Advised leverage is the highest whose margin covers that slippage, at today's ",
  "open interest. Either change will do alone. Advice above today's figure is grey, and is no reason to raise it. ",
  "Only HIP-3 dexes publish caps.",
];

const times = (leverage) => (leverage == null ? UNKNOWN : `${leverage}x`);
const provisional = (row) => row.provisional && badge("provisional", "info");

export function limitsPage(dex) {
  let rows = [];
  const prompt = "Search tokens";
  const search = html("input", { type: "search", placeholder: prompt, "aria-label": prompt, oninput: draw });
  const download = link(`api/v1/limits?${new URLSearchParams({ dex, format: "csv" })}`, "Download CSV");
  const answer = card(null, null, { id: "summary", wide: true, controls: html("h1", {}, `Limits on ${dex}`) });
  const controls = html("div", { class: "controls" }, search, download);
  const table = card("Worst first", "By open interest over what is advised.", { id: "limits", wide: true, controls });

  function draw() {
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter((row) => row.token.toLowerCase().includes(wanted));
    const isAllProvisional = rows.every((row) => row.provisional);
    showInPlace(table, grid(HEADS, found.map((row) => cells(row, isAllProvisional))), note(TERMS));
  }

  async function refresh() {
    rows = (await api("limits", { dex })).limits;
    answer.show(summary(rows), note(CAUTION));
    draw();
    return null;
  }

  return { title: `Limits on ${dex}`, elements: [answer.element, table.element], refresh };
}

function summary(rows) {
  const advised = rows.filter((row) => row.over_advice != null);
  if (!advised.length) return html("p", { class: "lead" }, "There is no advice: it needs history and open interest.");
  const over = advised.filter((row) => row.over_advice > 1).length;
  const history = Math.max(...rows.map((row) => row.history_seconds));
  const verb = over === 1 ? "has" : "have";
  return [
    html("p", { class: "lead" }, `${over} of ${count(advised.length, "token")} ${verb} more open interest than advised.`),
    html("p", {}, `From ${duration(history)} of history. `,
      rows.some((row) => row.provisional) && "Advice is provisional until its token has a day."),
  ];
}

function cells(row, isAllProvisional) {
  const marked = (text, isExceeded) => (isExceeded ? html("b", {}, text) : html("span", { class: "info" }, text));
  return [
    [link(tokenLink(row.token, row.thinner_side), row.token), " ", !isAllProvisional && provisional(row)],
    usd(row.open_interest_usd),
    marked(usd(row.advised_open_interest_usd), row.over_advice > 1),
    times(row.max_leverage),
    marked(times(row.advised_leverage), row.advised_leverage != null && row.advised_leverage < row.max_leverage),
    usd(row.open_interest_cap_usd),
    row.why,
  ];
}

export function wayToLimits(dex) {
  const view = card("Limits", null, { wide: true });
  view.show(html("p", {}, link(limitsLink(dex), "See what open interest and leverage each token's book can carry")));
  return view.element;
}

export function tokenLimits() {
  const about = "Advice from the worst tenth of this book's hours. It is cautious.";
  const view = card("Limits", about, { id: "advice", wide: true });

  function update({ dex, limits: row }) {
    if (!row) return view.show(note("There is no advice yet."));
    view.show(
      facts([
        [["Advised open interest ", provisional(row)], usd(row.advised_open_interest_usd)],
        ["The exchange's cap", usd(row.open_interest_cap_usd)],
        [["Advised leverage ", provisional(row)], times(row.advised_leverage)],
        ["The exchange's maximum leverage", times(row.max_leverage)],
      ]),
      note(`From ${duration(row.history_seconds)} of history. `, link(limitsLink(dex), "All tokens")));
  }

  return { element: view.element, update };
}
