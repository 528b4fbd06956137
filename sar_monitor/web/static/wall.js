// A token's wall, and its book without it. The daemon names a wall only once it knows the owner.

const SUSPECT = { timesUsual: 5, usd: 2e6 }; // depth from which a wall is assumed, whoever owns it

export const wallOn = (token, side) => (token.wall?.side === side ? token.wall : null);

/** The daemon's wall, or else a suspected one, whose `account` is null. `unfilled` is of an order without the wall. */
export function wallOf(token, { band, horizon }) {
  const side = token.wall?.side ?? ["bid", "ask"].find((each) => isSuspect(token[each]));
  if (!side) return null;
  const { depth_usd: depth, usual_depth_usd: usual, depth_curve: curve, haircut } = token[side];
  const depthWithout = token.wall?.depth_without_usd ?? usual;
  const slices = thinned(curve, band, depthWithout / depth).filter(({ near }) => near < (horizon ?? Infinity));
  const resting = slices.reduce((total, slice) => total + slice.usd, 0);
  const unfilled = (order) => Math.max(0, order - resting);
  if (token.wall) return { ...token.wall, unfilled };

  const order = token.stress_notional_usd;
  const cost = costOf(order, slices) + unfilled(order) * (horizon ?? 1);
  const slippage = Math.min(1, (cost / order) * (1 + haircut));
  return {
    side,
    account: null,
    usd: depth - usual,
    depth_without_usd: usual,
    slippage_without: slippage,
    stress_cost_without_usd: slippage * order,
    unfilled,
  };
}

function isSuspect({ priced, depth_usd: depth, usual_depth_usd: usual }) {
  return priced && usual > 0 && depth >= SUSPECT.timesUsual * usual && depth - usual >= SUSPECT.usd;
}

/** Each slice's own dollars, of which only the share `kept` stays within the band. */
function thinned(curve, band, kept) {
  return curve.map(({ near, far, usd }, place) => {
    const own = usd - (curve[place - 1]?.usd ?? 0);
    return { near, far, usd: near < band ? kept * own : own };
  });
}

/** What the slices charge for the part of an order that they fill. */
function costOf(order, slices) {
  let left = order;
  let cost = 0;
  for (const { near, far, usd } of slices) {
    const taken = Math.min(left, usd);
    cost += (taken * (near + far)) / 2;
    left -= taken;
  }
  return cost;
}
