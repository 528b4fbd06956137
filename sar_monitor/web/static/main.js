// Opening the right page, and refreshing it. Whenever its figures may be old, it says so and greys them.

import { api, reasonFor } from "./api.js";
import { link, replace } from "./dom.js";
import { duration } from "./format.js";
import { limitsPage } from "./limits.js";
import { overview } from "./overview.js";
import { portfolioPage } from "./portfolio.js";
import { currentRoute, dexLink, isOneSide, portfolioLink } from "./route.js";
import { tokenPage } from "./token.js";

const REFRESH_SECONDS = { least: 1, most: 5, afterFailure: 2 };

const part = (id) => document.getElementById(id);

// A page has a `title`, its `elements`, and `refresh`, which gives the banner's text if there should be one.
let page = null;
let openPath = null;
let timer = null;
let evaluation = null; // the latest on screen: when it was made, and after how many seconds it is too old

/** The page, with the link in the header that leads to it, if one does. */
function pageAt({ kind, name, side }, status) {
  if (kind === "token" && name) return tokenPage(name, [side, status.risk.side, "bid"].find(isOneSide));
  if (kind === "portfolio" && name) return { ...portfolioPage(name), href: portfolioLink(name) };
  const dex = status.dexes.includes(name) ? name : status.dexes[0];
  if (kind === "limits") return limitsPage(dex);
  return { ...overview(dex), href: dexLink(dex) };
}

function open(route, status) {
  page = pageAt(route, status);
  openPath = route.path;
  document.title = `${page.title} \u00b7 Slippage-at-Risk`;
  replace(document.querySelector("main"), page.elements);
  const linksTo = (names, hrefOf) => names.map((name) => link(hrefOf(name), name, hrefOf(name) === page.href));
  const links = [...linksTo(status.dexes, dexLink), ...linksTo(status.portfolios, portfolioLink)];
  replace(part("dexes"), links.length > 1 && links);
  scrollTo(0, 0);
}

function warn(message, { stale }) {
  part("banner").textContent = message;
  part("banner").hidden = !message;
  document.body.classList.toggle("stale", stale);
}

async function show(status) {
  part("simulated").hidden = !status.simulated;
  part("version").textContent = `sar_monitor ${status.version}`;
  const route = currentRoute();
  if (route.path !== openPath) open(route, status);
  if (!status.evaluating) {
    return warn("There is no recent evaluation. The daemon is starting, or has stalled.", { stale: true });
  }
  warn(await page.refresh(status), { stale: false });
  evaluation = { at: performance.now() - 1000 * status.age_seconds, oldAfter: 3 * status.interval_seconds + 10 };
}

async function refresh() {
  let wait = REFRESH_SECONDS.afterFailure;
  try {
    const status = await api("status");
    await show(status);
    wait = Math.min(REFRESH_SECONDS.most, Math.max(REFRESH_SECONDS.least, status.interval_seconds));
  } catch (failure) {
    warn(`Not up to date: ${reasonFor(failure)}.`, { stale: true });
  }
  showAge();
  clearTimeout(timer);
  timer = setTimeout(refresh, 1000 * wait);
}

function showAge() {
  if (!evaluation) return;
  const seconds = (performance.now() - evaluation.at) / 1000;
  part("age").textContent = `evaluated ${duration(seconds)} ago`;
  if (seconds > evaluation.oldAfter) document.body.classList.add("stale");
}

addEventListener("hashchange", refresh);
setInterval(showAge, 1000);
refresh();
