// A token's wall, as the daemon gives it.

export const wallOn = (token, side) => (token.wall?.side === side ? token.wall : null);

/** Adds `unfilled`: the dollars of an order that would find nobody without the wall, or null if that is unknown. */
export function wallOf({ wall }) {
  if (!wall) return null;
  const resting = wall.resting_without_usd;
  return { ...wall, unfilled: (order) => (resting == null ? null : Math.max(0, order - resting)) };
}
