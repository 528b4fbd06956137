// Saving rows as a CSV file. Figures keep their full precision, and an unknown one is an empty cell.

import { html } from "./dom.js";

export function downloadCsv(fileName, keys, rows) {
  const lines = [keys, ...rows.map((row) => keys.map((key) => cell(row[key])))];
  const file = new Blob(lines.map((cells) => `${cells.join(",")}\r\n`), { type: "text/csv" });
  const href = URL.createObjectURL(file);
  html("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function cell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const harmless = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value; // a spreadsheet would run it as a formula
  return `"${harmless.replaceAll('"', '""')}"`;
}
