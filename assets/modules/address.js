// The address holds every setting.

import { carriedValues, GROUPS, OWN_OPTION, rememberChoice } from "./choice.js";
import { pathOf } from "./server.js";
import { currentPage, redraw } from "./state.js";

/** @import { Values } from "./messages.js" */
/** @import { Page } from "./state.js" */

const LONGEST_QUERY = 3800; // Servers refuse longer request lines by default.
const WRITE_DELAY_MS = 120; // Browsers refuse more than a few history writes a second.

/** The links between our pages. */
export const PAGE_LINKS = "nav a, a.brand, a.way";

/** @param {Values} values */
const queryOf = (values) => new URLSearchParams(/** @type {Record<string, string>} */ (values)).toString();

/**
 * Values that would make the query too long travel in the history entry, so reload and Back still have them.
 * @param {Values} values
 * @returns {{query: string, state: {ours: true, long: Values | null}}}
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

function updateLinks() {
  const { query } = historyEntry(carriedValues());
  for (const link of /** @type {NodeListOf<HTMLAnchorElement>} */ (document.querySelectorAll(PAGE_LINKS))) {
    link.setAttribute("href", query ? `${link.pathname}?${query}` : link.pathname);
    if (link.matches("nav a")) link.ariaCurrent = link.pathname === location.pathname ? "page" : null;
  }
}

/** @param {string} path */
const withoutLastSlash = (path) => path.replace(/\/$/, "");

/** @param {Page} page */
export function writeAddress(page) {
  if (page !== currentPage() || page.restoringLongValues) return;
  if (withoutLastSlash(location.pathname) !== withoutLastSlash(pathOf(page.route))) return;
  const lesson = page.guide && { lesson: page.guide.place };
  const { query, state } = historyEntry({ v: page.version, ...lesson, ...page.activeValues() });
  history.replaceState(state, "", `?${query}`);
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

/** Take from the address and its history entry what the server could not. @param {Page} page */
export function adoptAddress(page) {
  const query = new URLSearchParams(location.search);
  const long = history.state?.long;
  page.linkLacksData = query.has("partial") && !long;
  if (long) {
    // Naming only what the address gave lets the server suggest the rest anew, now that it has the data.
    const given = Object.entries(page.values).filter(([name]) => query.has(name));
    page.pendingChanges = { ...Object.fromEntries(given), ...long };
    page.restoringLongValues = true;
  }
  // A link from someone else counts as a choice, and so do the user's own data; a reload or our own link does not.
  for (const group of GROUPS) {
    const isChoice = !history.state?.ours || query.get(group) === OWN_OPTION[group];
    if (isChoice && query.has(group)) rememberChoice(page, group);
  }
}
