// One dex: its headline, alerts, charts and tokens, and the monitor's own health.

import { alertCards, levelTone } from "./alerts.js";
import { chart, legend, linear, logarithmic, thresholdLevels, timeChart } from "./charts.js";
import { age, api, badge, card, change, facts, html, note, number, percent, shortPercent, stat, svg, tokenLink, usd } from "./dom.js";
import { history } from "./history.js";
import { liquidationRanking } from "./liquidations.js";
import { tokenTable } from "./table.js";

export function overview(name, redraw) {
  const past = history({ dex: name }, redraw), table = tokenTable(), alertViews = alertCards();
  const cards = {
    headline: card(null, null, { wide: true }),
    alerts: alertViews.loud,
    standing: alertViews.standing,
    sar: card("SaR over time", "Times are UTC. A gap is missing data.", { controls: past.picker }),
    depth: card("Depth over time", "Dollars resting near the mid, over all tokens."),
    liquidations: liquidationRanking(name),
    spread: card("Distribution of slippage", "How many tokens have each adjusted slippage. The tail lies above SaR."),
    scatter: card("Providers against slippage", "Effective providers by raw slippage. The lower a token, the larger its haircut."),
    table,
    feed: card("Feed", "Each socket, and the age of its last data."),
    monitor: card("Monitor", "Use of the exchange's limits, storage and deliveries."),
  };

  async function refresh(status) {
    const [snapshot, { alerts }] = await Promise.all([api("snapshot"), api("alerts"), cards.liquidations.refresh()]);
    const dex = snapshot.dexes[name], side = dex.sides[dex.alert_side], tail = new Set(side.adjusted?.tail);
    const rows = dex.tokens.map((token) => ({ ...token, ...token[dex.alert_side], tail: tail.has(token.token) }));
    const series = await past.until(snapshot.time, { sar: side.raw?.sar, adjusted_sar: side.adjusted?.sar, depth_usd: side.depth_usd });
    const level = levelTone(alerts, name);
    showHeadline(cards.headline, dex, side, status, level);
    alertViews.show(alerts.filter((alert) => alert.labels.dex === name));
    timeChart(cards.sar, series, [["adjusted_sar", "Adjusted SaR", "main"], ["sar", "Raw SaR", "second"]], shortPercent, thresholdLevels(status.thresholds, level));
    timeChart(cards.depth, series, [["depth_usd", "Depth", "main"]], usd);
    showSpread(cards.spread, rows.filter((row) => row.priced), side.adjusted);
    showScatter(cards.scatter, rows.filter((row) => row.priced && row.effective_providers), status);
    table.update(rows, level ? status.thresholds : {});
    showHealth(cards, status);
    if (side.adjusted) return null;
    if (dex.idle_reason) return `Idle: nothing on ${name} is watched, because ${dex.idle_reason}.`;
    if (!rows.length) return "No headline: there is no fresh open interest. This says nothing about the market.";
    return `No headline: only ${dex.priced} of ${rows.length} tokens have fresh data. This says nothing about the market.`;
  }

  return { title: name, elements: Object.values(cards).map((each) => each.element), refresh };
}

function showHeadline(view, dex, side, { risk }, level) {
  const { adjusted, raw } = side, { trend, depth_drawdown: drawdown, usual_adjusted_sar: usual, liquidity } = dex.over_time;
  view.show(
    note(`If ${shortPercent(risk.beta)} of open interest were liquidated now (${dex.alert_side} side), ${shortPercent(risk.alpha)} of tokens would slip no more than SaR.`),
    html("div", { class: "stats", id: "headline" },
      stat("Adjusted SaR", percent(adjusted?.sar), adjusted && `${percent(adjusted.sar_lower)} to ${percent(adjusted.sar_upper)}`, level),
      stat("Usual SaR", percent(usual), usual == null ? "not yet known" : "the last week's median"),
      stat("Liquidity", percent(liquidity, 0), liquidity == null ? "not yet known" : "of a token's usual depth"),
      stat("Raw SaR", percent(raw?.sar), trend != null && `trend ${change(trend)}`),
      stat("ESaR", percent(adjusted?.esar), "the tail's mean"),
      stat("TSaR", usd(adjusted?.tsar_usd), "the tail in dollars"),
      stat("Implied fund", usd(side.implied_insurance_fund_usd), `real fund ${usd(dex.insurance_fund_usd)}`),
      stat(`Depth within ${shortPercent(risk.band)}`, usd(side.depth_usd), drawdown != null && `${percent(drawdown, 0)} below its peak`),
      stat("Tokens priced", String(dex.priced), `of ${dex.priced + dex.stale}`, adjusted || dex.idle_reason ? null : "critical")));
}

function showSpread(view, rows, headline) {
  if (!headline) return view.show(note("Withheld, with the headline."));
  const across = logarithmic([...rows.map((row) => row.adjusted_slippage), 0.01, 0.05], shortPercent), count = 32;
  const bins = Array.from({ length: count }, () => ({ all: 0, tail: 0 }));
  for (const row of rows) {
    const bin = bins[Math.min(count - 1, Math.floor(count * across.place(row.adjusted_slippage)))];
    bin.all += 1;
    bin.tail += row.tail;
  }
  const up = linear(Math.max(4, ...bins.map((bin) => bin.all)), String);
  view.show(chart(view, "Distribution of slippage", across, up, ({ x, y, post }) => [
    bins.map((bin, i) => [[bin.tail, bin.all, "main"], [0, bin.tail, "warning"]].map(([from, to, tone]) => {
      const left = x(across.at(i / count)), width = x(across.at((i + 1) / count)) - left - 1;
      return svg("rect", { class: `solid ${tone}`, x: left, width, y: y(to), height: y(from) - y(to) });
    })),
    post(headline.sar, `SaR ${percent(headline.sar)}`, "warning"),
  ]), legend([["Tokens", "main"], ["The tail", "warning"]]));
}

function showScatter(view, rows, { thresholds }) {
  if (!rows.length) return view.show(note("No token has both figures."));
  const across = logarithmic([...rows.map((row) => row.slippage), 0.01, 0.03], shortPercent);
  const up = logarithmic([...rows.map((row) => row.effective_providers), 2, 15], String);
  view.show(chart(view, "Providers against slippage", across, up, ({ x, y, level }) => [
    rows.map((row) => svg("a", { href: tokenLink(row.token), tabindex: -1 },
      svg("circle", { class: `solid ${row.tail ? "warning" : row.attribution === "order_count" ? "second" : "main"}`, cx: x(row.slippage), cy: y(row.effective_providers), r: 3.2 },
        svg("title", {}, `${row.token}: ${percent(row.slippage)}, ${number(row.effective_providers)} providers`)))),
    thresholds.FewProviders && level(thresholds.FewProviders, `${thresholds.FewProviders} providers`, "info"),
  ]), legend([["Owners seen", "main"], ["Order counts only", "second"], ["The tail", "warning"]]));
}

function showHealth({ feed, monitor }, status) {
  const state = (good, yes, no) => badge(good ? yes : no, good ? "ok" : "critical");
  feed.show(facts([
    ...Object.entries(status.sockets).map(([name, socket]) => [
      /^\d$/.test(name) ? `${name}-figure books` : name === "raw" ? "raw books" : name,
      `${socket.reconnects} reconnects`, age(socket.data_age_seconds),
      socket.connected && !(socket.data_age_seconds < 60 && socket.data_age_seconds != null) ? badge("quiet", "warning") : state(socket.connected, "open", "closed"),
    ]),
  ]), note(`${status.dropped} frames dropped.`));
  monitor.show(facts([
    ...Object.entries(status.budgets).map(([name, { used, limit }]) => [name.replace("_", " "), `${used} of ${limit}`]),
    ["storage", state(status.storage_up, "writing", "failing")],
    ...(status.settings_loaded ? [] : [["settings", badge("reload failed", "critical")]]),
    ...Object.entries(status.receivers).map(([name, { failing, pending }]) => [`receiver ${name}`, [`${pending} waiting `, state(!failing, "no errors", "failing")]]),
  ]));
}
