// One dex: whether there is danger, the cost, the alerts, the past, the tokens, and the monitor's own health.

import { alertCards, levelTone, slippageTone } from "./alerts.js";
import { marketCost } from "./answer.js";
import { api } from "./api.js";
import { crossSection } from "./cross-section.js";
import { card, folded } from "./dom.js";
import { shortPercent, usd } from "./format.js";
import { headlineTiles, otherSettings } from "./headline.js";
import { healthCards } from "./health.js";
import { overTime } from "./history.js";
import { wayToLimits } from "./limits.js";
import { liquidationRanking } from "./liquidations.js";
import { portfolioAnswers } from "./portfolio.js";
import { rowsOf, tokenTable } from "./table.js";
import { DEPTH, usualLevel } from "./time-chart.js";
import { lastDay, marketTone, verdict } from "./verdict.js";

const COST = {
  title: "Cost of liquidating",
  format: usd,
  lines: [{ key: "stress_cost_usd", label: "Cost", tone: "main" }],
  extreme: { key: "worst_stress_cost_usd", label: "Worst" },
};
const SAR = {
  title: "Slippage-at-Risk",
  format: shortPercent,
  lines: [{ key: "adjusted_sar", label: "Adjusted", tone: "main" }, { key: "sar", label: "Raw", tone: "second" }],
  extreme: { key: "worst_adjusted_sar", label: "Worst" },
};

export function overview(name) {
  const answer = card(null, null, { id: "summary", wide: true, loads: true });
  const cost = card(null, null, { id: "cost", wide: true, loads: true });
  const alertViews = alertCards();
  const headline = card(null, null, { id: "headline", wide: true });
  const past = overTime({ dex: name }, [COST, SAR, DEPTH]);
  const liquidations = liquidationRanking(name);
  const table = tokenTable(name);
  const trial = otherSettings(name);
  const pictures = crossSection();
  const health = healthCards();
  let drawPictures = () => {};

  /** Gives the banner's text, if there should be one. */
  async function refresh(status) {
    const own = status.portfolios.length ? api("portfolios") : { portfolios: [] };
    const requests = [api("snapshot"), api("alerts"), own, liquidations.refresh(), lastDay(name), trial.refresh()];
    const [snapshot, everyDex, { portfolios }, forced, incidents] = await Promise.all(requests);
    const alerts = everyDex.alerts.filter(({ labels }) => labels.dex === name || labels.portfolio);
    const dex = snapshot.dexes[name];
    const side = dex.sides[dex.alert_side];
    const providers = status.providers[name] ?? {};
    const isFinding = providers.finding;
    const rows = rowsOf(dex, dex.alert_side);
    const level = levelTone(alerts);
    const tone = marketTone(alerts);

    answer.show(verdict({ name, dex, alerts: everyDex.alerts, incidents, forced, now: Date.parse(snapshot.time) }));
    cost.show(
      marketCost({ dex, rows, beta: status.risk.beta, fund: status.funds[name], isFinding, tone }),
      portfolioAnswers(portfolios, everyDex.alerts));
    alertViews.update(alerts, status, snapshot.time);
    headline.show(headlineTiles(dex, status, providers, level));
    past.update(snapshot.time, presentPoint(side), levelsOf(dex.over_time, status.thresholds, level));
    const toneOf = (slippage) => slippageTone(slippage, status.thresholds, level);
    table.update(dex, { time: snapshot.time, simulated: status.simulated, isFinding, toneOf });
    drawPictures = () => pictures.update(rows, side.adjusted, status.thresholds);
    drawPictures();
    health.update(status);
    return side.adjusted ? null : whyNoHeadline(name, dex);
  }

  const elements = [
    answer.element,
    cost.element,
    alertViews.loud,
    ...past.elements,
    table.element,
    liquidations.element,
    wayToLimits(name),
    alertViews.standing,
    folded("The paper's figures", [headline.element, trial.element, pictures.elements], () => drawPictures()),
    ...health.elements,
  ];
  return { title: name, elements, refresh };
}

function presentPoint({ raw, adjusted, depth_usd }) {
  return { sar: raw?.sar, adjusted_sar: adjusted?.sar, stress_cost_usd: adjusted?.stress_cost_usd, depth_usd };
}

/** Thresholds are coloured only while SaR is loud, since many a calm market is always above both. */
function levelsOf(usual, thresholds, isLoud) {
  const threshold = (value, name) => ({ value, label: `${name} ${shortPercent(value)}`, tone: isLoud ? name : "info" });
  return {
    stress_cost_usd: [usualLevel(usual.usual_stress_cost_usd)],
    adjusted_sar: [
      threshold(thresholds.SlippageAtRiskHigh, "warning"),
      threshold(thresholds.SlippageAtRiskCritical, "critical"),
    ],
    depth_usd: [usualLevel(usual.usual_depth_usd)],
  };
}

function whyNoHeadline(name, { idle_reason, priced, tokens }) {
  if (idle_reason) return `Idle: nothing on ${name} is watched, because ${idle_reason}.`;
  const some = `only ${priced} of ${tokens.length} tokens ${priced === 1 ? "has" : "have"}`;
  const tooFew = `${priced ? some : "no token has"} fresh data`;
  const reason = tokens.length ? tooFew : "there is no fresh open interest";
  return `No headline: ${reason}. This says nothing about the market.`;
}
