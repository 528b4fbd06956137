// One token: whether it is in danger, what liquidating it costs, and, folded away, why it has its number.

import { alertCards, isBlindness } from "./alerts.js";
import { api } from "./api.js";
import { bookCards, restsOn } from "./book.js";
import { card, folded, html, link, note, replace, stat } from "./dom.js";
import { change, shortPercent, usd } from "./format.js";
import { overTime } from "./history.js";
import { fetchIncidents, isLoud } from "./incidents.js";
import { tokenLimits } from "./limits.js";
import { TAKERS } from "./liquidations.js";
import { price, tokenLiquidations } from "./positions.js";
import { currentRoute, isOneSide, tokenLink, withOptions } from "./route.js";
import { SIDE_NAMES } from "./table.js";
import { DEPTH, usualLevel } from "./time-chart.js";
import { dangerSide, tokenAnswer } from "./token-answer.js";
import { wallOf, wallOn } from "./wall.js";

const CHARTS = [
  { title: "Price", closeUp: true, format: price, lines: [{ key: "mid", label: "Mid", tone: "main" }] },
  {
    title: "Open interest",
    format: usd,
    lines: [{ key: "open_interest_usd", label: "At the price of its time", tone: "main" }],
  },
  {
    title: "Slippage",
    format: shortPercent,
    lines: [{ key: "adjusted_slippage", label: "Slippage", tone: "main" }],
    extreme: { key: "worst_adjusted_slippage", label: "Worst" },
  },
  DEPTH,
];

/** Unless the URL names a side, the page takes the one that is in danger, or else `defaultSide`. */
export function tokenPage(name, defaultSide) {
  const askedSide = currentRoute().side;
  const lastHour = html("span", { class: "info" });
  const title = html("div", { class: "controls" }, html("h1", {}, name), lastHour);
  const answer = card(null, null, { id: "summary", wide: true, controls: title, loads: true });
  const rest = html("div", { class: "token-cards" });
  const hourAgo = pointAnHourAgo(name);
  let cards = null;

  /** Gives the banner's text, if there should be one. */
  async function refresh(status) {
    const situation = await situationOf(name, status);
    const { token } = situation;
    const inDanger = dangerSide(situation);
    const side = [askedSide, inDanger, cards?.side, defaultSide].find(isOneSide);
    answer.show(tokenAnswer(situation, inDanger ?? side));
    if (cards?.side !== side) {
      cards = cardsOfSide(name, side);
      replace(rest, cards.elements);
    }
    const [before] = await Promise.all([hourAgo(), cards.refresh(situation, status)]);
    lastHour.textContent = priceLine(token, before);
    return token[side].priced ? null : "This token is stale: there is too little fresh data to price it.";
  }

  return { title: name, elements: [answer.element, rest], refresh };
}

async function situationOf(name, status) {
  const [token, { alerts }, { tokens, move }] = await Promise.all([
    api(`tokens/${encodeURIComponent(name)}`),
    api("alerts"),
    api("what-if/liquidations", { token: name }),
  ]);
  const isOfItsMarket = ({ labels }) => labels.dex === token.dex && [undefined, name].includes(labels.token);
  const incidents = await fetchIncidents({ dex: token.dex, window: "24h", standing: false }, Date.parse(token.time))
    .then((found) => found.filter((each) => isOfItsMarket(each) && isLoud(each) && !isBlindness(each)))
    .catch(() => null);
  return {
    token: { ...token, wall: wallOf(token) },
    alerts: alerts.filter(isOfItsMarket),
    incidents,
    forced: tokens[0],
    move,
    isFindingProviders: status.providers[token.dex]?.finding,
  };
}

/** Whether an alert is the token's own, or a market-wide one that names it. */
function concerns(name, { labels, annotations }) {
  const words = `${annotations.summary} ${annotations.tokens ?? ""}`.split(/[:.,;)]*(?:\s+|$)\(?/);
  return labels.token === name || words.includes(name);
}

/** The first stored point of the last hour. It is read again once a minute. */
function pointAnHourAgo(name) {
  let reading = null;
  let askedAt = -Infinity;
  return () => {
    if (Date.now() - askedAt < 60_000) return reading;
    askedAt = Date.now();
    reading = api("history", { token: name, window: "1h", step: "5m" })
      .then(({ points }) => points.find((point) => point.mid && point.open_interest_usd))
      .catch(() => null);
    return reading;
  };
}

/** Open interest is compared in coins, so that a move of the price is not counted twice. */
function priceLine(token, before) {
  if (token.mid == null) return "";
  if (!before || token.open_interest_usd == null) return price(token.mid);
  const coins = (point) => point.open_interest_usd / point.mid;
  const minutes = Math.round((Date.parse(token.time) - Date.parse(before.time)) / 60_000);
  if (minutes < 1) return price(token.mid);
  const moved = (multiple) => change(Math.round(1000 * (multiple - 1)) / 1000);
  const moves = `price ${moved(token.mid / before.mid)}, open interest in coins ${moved(coins(token) / coins(before))}`;
  return `${price(token.mid)} \u00b7 in ${minutes} min: ${moves}`;
}

function cardsOfSide(name, side) {
  const sides = html("nav", { "aria-label": "Side" });
  const headline = card(null, null, { id: "headline", wide: true, controls: sides });
  const alertViews = alertCards({ token: name });
  const past = overTime({ token: name, side }, CHARTS);
  const liquidations = tokenLiquidations(name);
  const book = bookCards(name, side);
  const limits = tokenLimits();
  const [charts, incidents] = past.elements;
  const chartsOnWall = charts.appendChild(note());

  function refresh({ token, alerts }, status) {
    const { mid, open_interest_usd, [side]: figures } = token;
    const { adjusted_slippage, depth_usd } = figures;
    const named = alerts.filter((each) => concerns(name, each));
    const sideLink = (each) => link(withOptions({}, tokenLink(name, each)), SIDE_NAMES[each], each === side);
    replace(sides, ["bid", "ask"].map(sideLink));
    headline.show(tiles(token, side, status.risk));
    alertViews.update(named, status, token.time, !token.bid.priced && !token.ask.priced);
    past.update(token.time, { mid, open_interest_usd, adjusted_slippage, depth_usd }, {
      open_interest_usd: [usualLevel(token.usual_open_interest_usd)],
      adjusted_slippage: [usualLevel(figures.usual_adjusted_slippage)],
      depth_usd: [usualLevel(figures.usual_depth_usd)],
    });
    chartsOnWall.textContent = wallOn(token, side) ? restsOn(token.wall, "The latest slippage and depth") : "";
    limits.update(token);
    return Promise.all([liquidations.refresh(token), book.refresh(token, status.risk)]);
  }

  const elements = [
    headline.element,
    alertViews.loud,
    charts,
    liquidations.element,
    folded("The book, who provides it, and what another order would cost", book.orders, book.redraw),
    folded("Incidents and standing conditions", [incidents, alertViews.standing]),
    folded("Advised limits", limits.element),
    folded("The paper's details", book.details),
  ];
  return { side, elements, refresh };
}

function tiles(token, side, { band, horizon }) {
  const figures = token[side];
  const wall = wallOn(token, side);
  const usually = (amount) => (amount == null ? "" : ` Usually ${usd(amount)}.`);
  const order = token.stress_notional_usd == null ? "the order" : `the ${usd(token.stress_notional_usd)} order`;
  const within = horizon ? ` within ${shortPercent(horizon)} of the price` : "";
  const meanings = {
    charge: wall
      ? `Rests on the wall: the whole cost is ${usd(wall.stress_cost_without_usd)} without it.`
      : `For what it fills of ${order}.`,
    unfilled: wall
      ? `Rests on the wall: ${usd(wall.unfilled(token.stress_notional_usd))} of ${order} without it.`
      : `Of ${order}${within}.`,
    depth: wall
      ? `Rests on the wall: ${usd(wall.depth_without_usd)} without it.`
      : `Orders within ${shortPercent(band)} of the price.`,
  };
  const onWall = wall && "unknown";
  return html("div", { class: "stats" },
    stat("The book charges", usd(figures.book_cost_usd), meanings.charge, onWall),
    stat(`Finds no ${TAKERS[side]}`, usd(figures.unfilled_usd), meanings.unfilled, onWall),
    stat("Depth now", usd(figures.depth_usd), meanings.depth + usually(figures.usual_depth_usd), onWall),
    stat("Open interest", usd(token.open_interest_usd), `All open positions.${usually(token.usual_open_interest_usd)}`));
}
