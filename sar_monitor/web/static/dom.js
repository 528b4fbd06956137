// Building elements. Strings only ever become text nodes, so a token's name cannot be markup.

import { UNKNOWN } from "./format.js";

const SVG = "http://www.w3.org/2000/svg";

/** Children may be nested in arrays. Those that are false, null or empty are left out. */
const flatten = (children) => children.flat(Infinity).filter(Boolean);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null) element.setAttribute(name, value);
  }
  element.append(...flatten(children));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(SVG, tag), attributes, children);
export const replace = (element, ...children) => element.replaceChildren(...flatten(children));

/** A titled card. `show` replaces its content and leaves its controls alone, so a refresh never steals the focus. */
export function card(title, about, { id = null, wide = false, controls = null, loads = false } = {}) {
  const body = html("div", {}, loads && note("Loading\u2026"));
  const head = [title && html("h2", {}, title), about && note(about)];
  const element = html("section", { id, class: wide ? "wide" : null }, head, controls, body);
  return { element, body, show: (...children) => replace(body, children) };
}

/** Cards that stay out of the way until the reader opens them. Charts need `onOpen`, to be drawn at their width. */
export function folded(title, cards, onOpen = () => {}) {
  return html("details", { class: "wide folded", ontoggle: (event) => event.target.open && onOpen() },
    html("summary", {}, title),
    html("div", {}, cards));
}

export const note = (...text) => html("p", { class: "note" }, text);
export const badge = (text, tone) => html("span", { class: `badge ${tone}` }, text);
export const link = (href, text, current = false) => html("a", { href, "aria-current": current ? "true" : null }, text);

/** Shortened on screen. A click selects the whole address, ready to copy. */
export const address = (account) => html("code", { class: "address", title: account }, account);

/** One figure, with what it means beneath it. */
export function stat(label, value, meaning, tone) {
  return html("div", { class: "stat" },
    html("span", {}, label),
    html("b", { class: value === UNKNOWN ? "unknown" : tone }, value),
    html("small", {}, meaning));
}

const tableRow = (cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell)));

/** A table of names and values. */
export const facts = (rows) => html("table", { class: "facts" }, rows.map(tableRow));

/** A table with headings, which scrolls sideways on a phone. */
export function grid(heads, rows) {
  const head = html("thead", {}, html("tr", {}, heads.map((text) => html("th", {}, text))));
  return html("div", { class: "scroll" }, html("table", {}, head, html("tbody", {}, rows.map(tableRow))));
}

/** `card.show`, for content with a table: the reader's place in it is kept. */
export function showInPlace(view, ...children) {
  const { scrollLeft = 0, scrollTop = 0 } = view.body.querySelector(".scroll") ?? {};
  view.show(children);
  view.body.querySelector(".scroll")?.scrollTo(scrollLeft, scrollTop);
}
