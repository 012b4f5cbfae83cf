// What a page takes from the way in which the user reached it.

import { carriedValues, chosenValues, GROUPS, OWN_OPTION, rememberChoice } from "./choice.js";
import { setByHand } from "./memory.js";

/** @import { HistoryState } from "./address.js" */
/** @import { Group } from "./messages.js" */
/** @import { Page } from "./state.js" */

/** Has the server apply the values that were too long for the address. @param {Page} page @param {URLSearchParams} query */
function restoreLongValues(page, query) {
  const long = history.state?.long;
  page.linkLacksData = query.has("partial") && !long;
  if (!long) return;
  // Naming only what the address gave lets the server suggest the rest anew, now that it has the data.
  const given = Object.entries(page.values).filter(([name]) => query.has(name));
  page.pendingChanges = { ...Object.fromEntries(given), ...long };
  page.restoringLongValues = true;
}

/** Whether the page shows what it would have shown if the user had chosen nothing. @param {Page} page @param {Group} group */
function showsItsOwn(page, group) {
  const { defaults } = page.sharing;
  return Object.entries(page.groupValues(group)).every(([name, value]) => (defaults[name] ?? value) === value);
}

/** A button on another page may have brought a plant or a channel, which then follows the user. @param {Page} page @param {Group} group */
function followAction(page, group) {
  const before = chosenValues(group);
  if (!before && showsItsOwn(page, group)) return;
  if (before && ![before[group], OWN_OPTION[group]].includes(page.values[group]) && !page.guide) {
    page.displaced = { ...page.displaced, ...before };
  }
  rememberChoice(page, group);
}

/** The user's values that did not come back, because the plant has changed since. @param {Page} page @param {URLSearchParams} query */
function noteAdjustments(page, query) {
  if (!("plant" in carriedValues())) return;
  const left = Object.entries(setByHand(page)).filter(([name]) => !query.has(name));
  page.noteAdjusted(Object.fromEntries(left));
  page.edited = page.adjusted !== null; // So that this is said once.
}

/** Takes from the address and its history entry what the server could not. @param {Page} page */
export function arrive(page) {
  const query = new URLSearchParams(location.search);
  /** @type {HistoryState | null} */
  const entry = history.state;
  // A reload and Back have no `by`, and change nothing that is remembered.
  const by = entry?.ours ? entry.by : "link";
  restoreLongValues(page, query);
  for (const group of GROUPS.filter((group) => query.has(group) && group in page.fields)) {
    if (by === "action") followAction(page, group);
    else if (by === "link" || query.get(group) === OWN_OPTION[group]) rememberChoice(page, group);
  }
  if (by === "menu" && !page.restoringLongValues) noteAdjustments(page, query);
  else if (by === "action" || by === "link") {
    page.touched = new Set([...query.keys()].filter((name) => name in page.fields));
    page.edited = page.touched.size > 0;
  }
}
