// Goes from one page to another, taking the plant and the channel along.

import { historyEntry, PAGE_LINKS, writeAddress } from "./address.js";
import { carriedValues } from "./choice.js";
import { clicked, find } from "./dom.js";
import { stopJob } from "./jobs.js";
import { pathOf } from "./server.js";
import { currentPage, setCurrentPage } from "./state.js";

/** @import { Group, Values } from "./messages.js" */

export function leavePage() {
  stopJob();
  setCurrentPage(null);
}

/** @param {string} path @param {Values} values */
function visit(path, values) {
  const page = currentPage();
  if (page) writeAddress(page);
  leavePage();
  // Dash never sees replaceState, so only a query that it has not met is sure to rebuild the page.
  const { query, state } = historyEntry({ ...values, _: Date.now() });
  history.pushState(state, "", `${path}?${query}`);
  dispatchEvent(new PopStateEvent("popstate"));
  scrollTo(0, 0);
}

/** Open a page with this one's plant and channel, unless the changes name others. @param {string} route @param {Values} changes */
export function openRoute(route, changes) {
  const page = currentPage();
  const kept = (/** @type {Group} */ group) =>
    page && (!(group in changes) || changes[group] === page.values[group]) ? page.groupValues(group) : {};
  visit(pathOf(route), { ...kept("plant"), ...kept("channel"), ...changes });
}

/** @param {boolean} open */
function showMenu(open) {
  document.body.classList.toggle("menu-open", open);
  find("[data-menu]").ariaExpanded = String(open);
}

/** @param {MouseEvent} event */
export function navigateOnClick(event) {
  if (clicked(event, "[data-menu]")) {
    showMenu(!document.body.classList.contains("menu-open"));
    return;
  }
  const link = clicked(event, PAGE_LINKS);
  if (!(link instanceof HTMLAnchorElement) || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  showMenu(false);
  visit(link.pathname, carriedValues());
}
