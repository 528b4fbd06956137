// The monitor's own health.

import { badge, card, facts, note } from "./dom.js";
import { duration, spaced } from "./format.js";

const QUIET_AFTER = 60; // seconds

const verdict = (isGood, good, bad) => (isGood ? badge(good, "ok") : badge(bad, "critical"));

export function healthCards() {
  const feed = card("Feed", "Each socket, and the age of its last data.");
  const monitor = card("Monitor", "Use of the exchange's limits, storage and deliveries.");

  function update(status) {
    feed.show(facts(Object.entries(status.sockets).map(socketRow)), note(`${status.dropped} frames dropped.`));
    monitor.show(facts([
      ...Object.entries(status.budgets).map(budgetRow),
      ["storage", verdict(status.storage_up, "writing", "failing")],
      ["settings", verdict(status.settings_loaded, "loaded", "reload failed")],
      ...Object.entries(status.receivers).map(receiverRow),
    ]));
  }

  return { elements: [feed.element, monitor.element], update };
}

function socketRow([name, { connected, reconnects, data_age_seconds: age }]) {
  const isQuiet = connected && (age == null || age >= QUIET_AFTER);
  const state = isQuiet ? badge("quiet", "warning") : verdict(connected, "open", "closed");
  return [socketName(name), `${reconnects} reconnects`, duration(age), state];
}

function socketName(name) {
  if (/^\d$/.test(name)) return `${name}-figure books`;
  return name === "raw" ? "raw books" : name;
}

function budgetRow([name, { used, limit }]) {
  return [spaced(name), `${used} of ${limit}`];
}

function receiverRow([name, { failing, pending }]) {
  return [`receiver ${name}`, [`${pending} waiting `, verdict(!failing, "no errors", "failing")]];
}
