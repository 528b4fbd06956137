// The sentences of a token's page: whether it is in danger, why, and whether that has already struck.

import { isBlindness, isPaging, loudest } from "./alerts.js";
import { html, note } from "./dom.js";
import { duration, number, percent, shortPercent, usd, wholePercent } from "./format.js";
import { incidentLink } from "./incidents.js";
import { TAKERS, worseSide } from "./liquidations.js";
import { isOneSide } from "./route.js";
import { wallOn } from "./wall.js";

const ABOUT_USUAL = 1.25; // within this factor, either way
const ENOUGH_COVERAGE = 0.5; // of open interest; with less, finding no bad debt says little
const TAKEOVER = "BackstopExceedsBook";

const WORDS = {
  bid: { trade: "Selling", into: "into the bids", move: "fall", holders: "longs" },
  ask: { trade: "Buying", into: "from the asks", move: "rise", holders: "shorts" },
};

/** What each rule has found, most telling first. The alert itself gives the figures. */
const FINDINGS = {
  LiquidationExceedsBook: "its book could not absorb the positions that are near liquidation",
  OpenInterestSurge: "open interest has surged",
  DominantProvider: "one account holds up its book",
  TokenLiquidityDrop: "its book has thinned",
  TokenSlippageHigh: "it has become costly to liquidate",
  FewProviders: "its book is in few hands",
};

const LIST = new Intl.ListFormat("en");
const bold = (text, tone) => html("b", { class: tone }, text);
const isOwn = ({ labels }) => Boolean(labels.token);
const isTakeover = ({ labels }) => labels.alertname === TAKEOVER;
const hasStruck = (incident) => incident.outcome === "struck" || isTakeover(incident);

export const atLeast = (figures) => (figures.at_least ? "at least " : "");

/** The side on which something is wrong, if something is. `forced` is what a move would do to this token. */
export function dangerSide({ token, alerts, forced }) {
  const own = alerts.filter((alert) => isOwn(alert) && isPaging(alert));
  const sideOf = (rule) => own.find(({ labels }) => labels.alertname === rule)?.annotations.side;
  const debtSide = worseSide(forced);
  const debt = forced[debtSide].deficit_without_top_usd;
  return [
    sideOf(TAKEOVER),
    sideOf("LiquidationExceedsBook"),
    token.wall?.side,
    debt > token[debtSide].stress_cost_usd / 2 && debtSide,
    ...own.map(({ annotations }) => annotations.side),
    debt > 0 && debtSide,
  ].find(isOneSide);
}

/** `alerts` and `incidents` are the token's and its market's. The latter are the last day's, or null if unknown. */
export function tokenAnswer(situation, side) {
  const { token, forced, move, incidents } = situation;
  const isAtStake = forced[side].deficit_without_top_usd > 0 ||
    (wallOn(token, side) && forced[side].notional_usd > 0);
  const cost = html("p", {}, stressCost(situation, side));
  const debt = isAtStake && html("p", {}, afterMove(token, forced, side, move));
  return [
    html("p", { class: "lead" }, verdict(situation, side)),
    whatHappened(situation),
    token.wall && html("p", {}, wallWarning(token)),
    debt,
    cost,
    !incidents && note("Whether anything has struck in the last day is unknown, because history cannot be read."),
  ];
}

function verdict({ token, alerts, incidents }, side) {
  const paging = alerts.filter((alert) => isPaging(alert) && !isBlindness(alert));
  const present = paging.filter((alert) => !alert.clearing);
  const own = present.filter(isOwn);
  const last = mostTelling(incidents);
  const struck = last && hasStruck(last) && (isOwn(last) ? "It has struck" : "Liquidations have struck its market");
  const notYet = incidents && " Nothing shows that it has struck yet.";

  if (own.some(isTakeover)) {
    return [bold("It has struck.", "critical"), " The backstop is left with a position that the book cannot take."];
  }
  if (own.length) {
    if (struck) return [bold(`${struck}, and it is still in danger:`, loudest(own)), ` ${findings(own, token)}.`];
    return [bold("In danger:", loudest(own)), ` ${findings(own, token)}.`, notYet];
  }
  if (present.length) {
    const opening = bold("Its whole market is under alert.", loudest(present));
    return [opening, depthAgainstUsual(token[side], side), struck ? ` ${struck}.` : notYet];
  }
  if (struck) return [bold(`${struck}.`, "warning"), paging.length ? " Its alerts are ending." : " No alert fires now."];
  if (!token[side].priced) return [bold("Unknown.", "unknown"), " There is too little fresh data to judge it."];
  if (token.wall) return [bold("Its book rests on a wall.", "warning"), " No alert is firing for that."];
  if (paging.length) return [bold("Easing."), " Its alerts are no longer true, and end if that lasts."];
  if (last?.outcome === "passed") return [bold("The risk has passed."), " Nothing shows that it struck."];
  if (last) return [bold("No alert fires now."), " Whether the last one struck is unknown."];
  return bold("No alert is firing for it.");
}

/** One that struck comes before one that did not, and the token's own before its market's. Then the latest. */
function mostTelling(incidents) {
  const rank = (incident) => 2 * hasStruck(incident) + isOwn(incident);
  return incidents?.toSorted((one, other) => rank(other) - rank(one) || other.until - one.until)[0];
}

function findings(alerts, token) {
  const names = alerts.map(({ labels }) => labels.alertname);
  const found = Object.keys(FINDINGS).filter((name) => names.includes(name)).map((name) => FINDINGS[name]);
  const wall = token.wall && !names.includes("DominantProvider") ? [`its ${token.wall.side}s rest on a wall`] : [];
  return LIST.format([...(found.length ? found : names).slice(0, 2 - wall.length), ...wall]);
}

function depthAgainstUsual({ depth_usd: depth, usual_depth_usd: usual }, side) {
  return depth != null && usual > 0 && ` Its own ${side}s hold ${wholePercent(depth / usual)} of their usual depth.`;
}

function whatHappened({ token, incidents }) {
  const last = mostTelling(incidents);
  if (!last || !(last.end || hasStruck(last))) return null;
  const held = hasStruck(last) && token.backstop_position_usd;
  const ago = duration(Math.max(0, Date.parse(token.time) - (last.end ?? last.start)) / 1000);
  return html("p", {},
    held && ["The backstop holds a ", bold(`${usd(Math.abs(held))} ${held < 0 ? "short" : "long"}`), ". "],
    incidentLink(last, last.labels.alertname),
    `${isOwn(last) ? "" : ", of its whole market,"} ${last.end ? "ended" : "began"} ${ago} ago. `,
    last.meanwhile && `${last.meanwhile}.`);
}

function wallWarning({ wall }) {
  const owner = wall.account ? "One account owns it" : "Its owner is not known";
  return [
    bold(`A wall of ${usd(wall.usd)} in the ${wall.side}s`),
    ` can be pulled at any moment. ${owner}. Without it, depth is `,
    `${usd(wall.depth_without_usd)}.`,
  ];
}

/** What the stress order costs on one side. */
function stressCost({ token, isFindingProviders }, side) {
  const figures = token[side];
  const usual = figures.usual_adjusted_slippage;
  const order = `${WORDS[side].trade} ${usd(token.stress_notional_usd)} ${WORDS[side].into}`;
  if (!figures.priced) {
    const usually = usual == null ? "" : ` It usually costs ${percent(usual)}.`;
    return `Liquidating it has an unknown cost now, because fresh data is missing.${usually}`;
  }
  const slippage = `${atLeast(figures)}${percent(figures.adjusted_slippage)}`;
  const wall = wallOn(token, side);
  if (wall) {
    const floor = wall.unfilled(token.stress_notional_usd) > 0 ? "at least " : "";
    return [
      `${order} would cost `, bold(`${floor}${usd(wall.stress_cost_without_usd)}`),
      ` without the wall (${floor}${percent(wall.slippage_without)}). `,
      `While the wall stands, it costs ${atLeast(figures)}${usd(figures.stress_cost_usd)}.`,
    ];
  }
  return [
    `${order} would cost `, bold(`${atLeast(figures)}${usd(figures.stress_cost_usd)}`), ` (${slippage}). `,
    againstUsual(figures, usual, isFindingProviders),
    figures.unfilled_usd > 0 && ` ${usd(figures.unfilled_usd)} of the order finds no ${TAKERS[side]}.`,
  ];
}

/** A figure that is only a floor can show that things are worse than usual, and never that they are better. */
function againstUsual({ adjusted_slippage: value, at_least: isFloor }, usual, isFindingProviders) {
  if (usual == null) return "There is too little history to say whether that is usual.";
  if (value > ABOUT_USUAL * usual) return `That is ${number(value / usual)} times the usual ${percent(usual)}.`;
  if (isFindingProviders) return "Providers are still being found, so it cannot be compared with the usual yet.";
  if (isFloor) return `Usually it is ${percent(usual)}.`;
  return `That is ${ABOUT_USUAL * value < usual ? "less than" : "about"} the usual ${percent(usual)}.`;
}

/** What a move of the price would liquidate on one side, and the bad debt that this would leave. */
export function afterMove(token, forced, side, move) {
  const { notional_usd: liquidated, deficit_usd: debt, deficit_without_top_usd: debtWithout } = forced[side];
  const { move: direction, holders } = WORDS[side];
  const opening = `A ${direction} of ${shortPercent(move)} would liquidate`;
  const isBarelyKnown = !(forced.position_coverage >= ENOUGH_COVERAGE);
  const unknown = `Bad debt is unknown: only ${wholePercent(forced.position_coverage)} of positions are tracked.`;
  if (!liquidated) return `${opening} no tracked ${holders}. ${isBarelyKnown ? unknown : ""}`;

  const flow = `${opening} ${usd(liquidated)} of ${holders}`;
  if (debt == null) return `${flow}. There is no fresh book to price that.`;
  const wall = wallOn(token, side);
  if (wall && !wall.account) {
    const unfilled = `${usd(wall.unfilled(liquidated))} of them would find no ${TAKERS[side]}`;
    return [`${flow}. Without the wall, `, bold(unfilled), ", and the bad debt is unknown."];
  }
  if (!debt && !debtWithout) return isBarelyKnown ? `${flow}. ${unknown}` : `${flow}, and leave no bad debt.`;

  const debtNow = `${atLeast(forced[side])}${usd(debt)}`;
  const debtThen = `${atLeast({ at_least: forced[side].at_least_without_top })}${usd(debtWithout)}`;
  if (wall || !debt) {
    const [gone, stays] = wall ? ["without the wall", "the wall stands"] : ["if the top provider left", "it stays"];
    return [`${flow} and leave `, bold(`${debtThen} of bad debt`), ` ${gone}, or ${debtNow} while ${stays}.`];
  }
  return [
    `${flow} and leave `, bold(`${debtNow} of bad debt`),
    usd(debt) === usd(debtWithout) ? ". " : `, or ${debtThen} if the top provider left. `,
    forced[side].unfilled_usd > 0 && `${usd(forced[side].unfilled_usd)} of those ${holders} find no ${TAKERS[side]}. `,
  ];
}
