// The address holds every setting.

import { carriedValues, chosen } from "./choice.js";
import { rememberedSettings, rememberSettings } from "./memory.js";
import { pathOf, routeOf } from "./server.js";
import { currentPage, redraw } from "./state.js";

/** @import { Choice } from "./choice.js" */
/** @import { Values } from "./messages.js" */
/** @import { Page } from "./state.js" */

/** @typedef {"menu" | "action" | "example"} Way  An action goes on with the user's own work, and an example does not. */

/**
 * @typedef {object} HistoryState  What we keep in an entry of the browser's history.
 * @property {true} ours
 * @property {Values | null} long  The values that are too long for the address.
 * @property {Way} [by]  How the user came, until the page has been drawn. The rest is there from then on, for Back.
 * @property {string} [step]  The page and the lesson's step.
 * @property {Values} [values]  All but the long ones.
 * @property {Choice} [choice]
 * @property {boolean} [edited]
 * @property {number} [prediction]  In a lesson, once it has been made.
 */

const LONGEST_QUERY = 3800; // Servers refuse longer request lines by default.
const WRITE_DELAY_MS = 120; // Browsers refuse more than a few history writes a second.

/** The links between our pages. */
export const PAGE_LINKS = "nav a, a.brand, a.way";

/** @param {Values} values */
const queryOf = (values) => new URLSearchParams(/** @type {Record<string, string>} */ (values)).toString();

/**
 * Values that would make the query too long travel in the history entry, so reload and Back still have them.
 * @param {Values} values
 * @returns {{query: string, state: HistoryState}}
 */
export function historyEntry(values) {
  const short = { ...values };
  /** @type {Values} */
  const long = {};
  const length = (/** @type {string} */ name) => String(values[name]).length;
  const shortestFirst = Object.keys(values).sort((a, b) => length(a) - length(b));
  for (const name of shortestFirst.reverse()) {
    if (length(name) < LONGEST_QUERY && queryOf(short).length < LONGEST_QUERY) break;
    long[name] = values[name];
    delete short[name];
    short.partial = 1;
  }
  return { query: queryOf(short), state: { ours: true, long: short.partial ? long : null } };
}

/** What the menu opens a page with. @param {string} path @returns {Values} */
export const menuValues = (path, carried = carriedValues()) => ({
  ...rememberedSettings(routeOf(path), carried),
  ...carried,
});

function updateLinks() {
  const carried = carriedValues();
  for (const link of /** @type {NodeListOf<HTMLAnchorElement>} */ (document.querySelectorAll(PAGE_LINKS))) {
    const { query } = historyEntry(menuValues(link.pathname, carried));
    link.setAttribute("href", query ? `${link.pathname}?${query}` : link.pathname);
    if (link.matches("nav a")) link.ariaCurrent = link.pathname === location.pathname ? "page" : null;
  }
}

/** @param {string} path */
const withoutLastSlash = (path) => path.replace(/\/$/, "");

/** @param {Page} page */
export const stepOf = (page) => `${page.route} ${page.guide?.place ?? ""}`;

/** Writes the page's values to the address, and to what the tab remembers. @param {Page} page */
export function writeAddress(page) {
  if (page !== currentPage() || page.restoringLongValues) return;
  if (withoutLastSlash(location.pathname) !== withoutLastSlash(pathOf(page.route))) return;
  const lesson = page.guide && { lesson: page.guide.place };
  const { query, state } = historyEntry({ v: page.version, ...lesson, ...page.activeValues() });
  const values = Object.fromEntries(Object.entries(page.values).filter(([name]) => !(name in (state.long ?? {}))));
  const prediction = page.lesson.stage === "ask" ? undefined : page.lesson.prediction;
  const entry = { ...state, step: stepOf(page), values, choice: chosen(), edited: page.edited, prediction };
  const differs = location.search !== `?${query}` || JSON.stringify(history.state?.long) !== JSON.stringify(state.long);
  if (page.newEntryIsDue && differs) {
    page.newEntryIsDue = false;
    history.pushState(entry, "", `?${query}`);
  } else history.replaceState(entry, "", `?${query}`);
  // A lesson's settings stay in it, and a new plant's are yet to come.
  if (page.edited && !page.guide && !page.pendingChanges && !page.request?.changes) rememberSettings(page);
  if (page.tooLongForLink !== Boolean(state.long)) {
    page.tooLongForLink = Boolean(state.long);
    redraw();
  }
  updateLinks();
}

let writeTimer = 0;

/** @param {Page} page */
export function writeAddressSoon(page) {
  clearTimeout(writeTimer);
  writeTimer = setTimeout(() => writeAddress(page), WRITE_DELAY_MS);
}
