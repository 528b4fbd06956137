// Figures as text. An unknown figure is always a dash, and never a zero.

export const UNKNOWN = "\u2013";

const DOLLARS = new Intl.NumberFormat("en", {
  style: "currency",
  currency: "USD",
  notation: "compact",
  maximumSignificantDigits: 3,
});

/** The same format, but with a dash for an unknown value and a sign for an infinite one. */
function known(format) {
  return (value, ...options) => {
    if (value == null || Number.isNaN(value)) return UNKNOWN;
    return value === Infinity ? "\u221e" : format(value, ...options);
  };
}

const fixedPercent = (ratio, digits) => `${(100 * ratio).toFixed(digits)}%`;

/** Only none is 0% and only all is 100%. */
export const percent = known((ratio, digits = 2) => {
  const step = 10 ** -digits / 100;
  const noise = 1e-9;
  if (noise < ratio && ratio < step / 2) return `<${fixedPercent(step, digits)}`;
  if (1 - step / 2 <= ratio && ratio < 1 - noise) return `>${fixedPercent(1 - step, digits)}`;
  return fixedPercent(ratio, digits);
});
export const wholePercent = (ratio) => percent(ratio, 0);
/** Three significant figures at most, as a setting is written: 5%, or 0.25%. */
export const shortPercent = known((ratio) => `${+(100 * ratio).toPrecision(3)}%`);
/** Always with its sign. */
export const change = known((ratio, digits = 1) => `${ratio < 0 ? "" : "+"}${fixedPercent(ratio, digits)}`);
export const usd = known((amount) => DOLLARS.format(amount));
export const number = known((value) => value.toFixed(1));
/** A name from the API, such as order_count, in words. */
export const spaced = (name) => name.replace("_", " ");
export const count = (amount, noun) => `${amount} ${noun}${amount === 1 ? "" : "s"}`;

export const duration = known((seconds) => {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5_400) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172_800) return `${Math.round(seconds / 3_600)} h`;
  return `${Math.round(seconds / 86_400)} days`;
});

/** These take milliseconds or an ISO time, and give UTC. */
export const isoSecond = (time) => new Date(time).toISOString().slice(0, 19);
export const dateAndSecond = (time) => isoSecond(time).replace("T", " ");
export const dateAndMinute = (time) => dateAndSecond(time).slice(0, 16);
