// What is on screen is in the URL, so that it can be shared: #/dex/NAME, #/limits/DEX, #/token/NAME/SIDE
// or #/portfolio/NAME, then ?options.

export const dexLink = (name) => `#/dex/${encodeURIComponent(name)}`;
export const limitsLink = (dex) => `#/limits/${encodeURIComponent(dex)}`;
export const tokenLink = (name, side) => `#/token/${encodeURIComponent(name)}${isOneSide(side) ? `/${side}` : ""}`;
export const portfolioLink = (name) => `#/portfolio/${encodeURIComponent(name)}`;
export const isOneSide = (side) => side === "bid" || side === "ask";

/** `kind` is "dex", "limits", "token" or "portfolio". Parts that the URL lacks are undefined. */
export function currentRoute() {
  const [path, query] = location.hash.split("?");
  const [, kind, name, side] = path.split("/").map(decode);
  return { path, kind, name, side, options: Object.fromEntries(new URLSearchParams(query)) };
}

function decode(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part; // a link that was cut short
  }
}

/** A link that keeps the present options but for `changes`, in which null removes one. */
export function withOptions(changes, path = currentRoute().path) {
  const kept = Object.entries({ ...currentRoute().options, ...changes }).filter(([, value]) => value != null);
  const query = String(new URLSearchParams(kept)).replaceAll("%3A", ":");
  return (path || "#/") + (query && `?${query}`);
}
