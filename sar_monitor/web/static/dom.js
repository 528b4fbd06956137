// Building elements and formatting figures. Strings only ever become text nodes, so a token's name cannot be markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(Boolean));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A titled card. `show` replaces its content and leaves its controls alone, so a refresh never steals the focus. */
export function card(title, note, { wide = false, controls = null } = {}) {
  const body = html("div");
  const head = title && [html("h2", {}, title), html("p", { class: "note" }, note)];
  const element = html("section", { class: wide ? "wide" : null }, head, controls, body);
  return { element, body, show: (...children) => body.replaceChildren(...children.flat(Infinity).filter(Boolean)) };
}

export const note = (text) => html("p", { class: "note" }, text);
export const badge = (text, tone) => html("span", { class: `badge ${tone}` }, text);
export const stat = (label, value, detail, tone) =>
  html("div", { class: "stat" }, html("span", {}, label), html("b", { class: value === UNKNOWN ? "unknown" : tone }, value), html("small", {}, detail));
export const facts = (rows) =>
  html("table", { class: "facts" }, rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, cell)))));
/** A table that scrolls sideways on a phone. */
export function grid(heads, rows) {
  const head = html("tr", {}, heads.map((text) => html("th", {}, text)));
  const body = rows.map((cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell))));
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, head), html("tbody", {}, body)));
}
export const tokenLink = (name) => `#/token/${encodeURIComponent(name)}`;

export const UNKNOWN = "\u2013";
const known = (format) => (value, ...rest) => (value == null ? UNKNOWN : value === Infinity ? "\u221e" : format(value, ...rest));
const compact = new Intl.NumberFormat("en", { style: "currency", currency: "USD", notation: "compact", maximumSignificantDigits: 3 });

export const percent = known((ratio, digits = 2) => `${(100 * ratio).toFixed(digits)}%`);
export const shortPercent = known((ratio) => `${+(100 * ratio).toPrecision(3)}%`);
export const change = known((ratio) => `${ratio < 0 ? "" : "+"}${(100 * ratio).toFixed(1)}%`);
export const usd = known((amount) => compact.format(amount));
export const number = known((value) => value.toFixed(1));
export const age = known((s) => (s < 90 ? `${Math.round(s)} s` : s < 5400 ? `${Math.round(s / 60)} min` : `${Math.round(s / 3600)} h`));

export function tone(slippage, thresholds) {
  if (slippage == null) return "unknown";
  if (slippage > thresholds.SlippageAtRiskCritical) return "critical";
  return slippage > thresholds.SlippageAtRiskHigh ? "warning" : null;
}

export async function api(path, parameters = {}) {
  const response = await fetch(`api/v1/${path}?${new URLSearchParams(parameters)}`, { signal: AbortSignal.timeout(8000) });
  const body = JSON.parse(await response.text(), (key, value) => (value === "Infinity" && key !== "token" ? Infinity : value));
  if (!response.ok) throw new Error(body.error);
  return body;
}
