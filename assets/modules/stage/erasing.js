// The user's own erasures, as the text that engine/studies/anytime/erasing.py reads.

import { applyAction } from "../live.js";

/** @import { Page } from "../state.js" */

const LONGEST_RUN = 1000;

/** The items of the text, with stretches of steps written out. @param {string} text */
function itemsOf(text) {
  return (text.match(/[^\s,;]+/g) ?? []).flatMap((item) => {
    const ends = item
      .match(/^(\d+)[-–](\d+)$/)
      ?.slice(1)
      .map(Number);
    if (!ends) return item;
    const count = Math.min(Math.abs(ends[1] - ends[0]) + 1, LONGEST_RUN);
    return Array.from({ length: count }, (_, offset) => String(Math.min(...ends) + offset));
  });
}

/**
 * Erases a bit or, with none given, a whole step. What the user has erased already is restored instead.
 * @param {Page} page @param {string} setting @param {number} step @param {number | null} bit
 */
export function toggleErasure(page, setting, step, bit) {
  // The answer to the last click may still be on its way.
  const items = itemsOf(String({ ...page.values, ...page.request?.changes, ...page.pendingChanges }[setting]));
  const item = bit && !items.includes(`${step}`) ? `${step}:${bit}` : `${step}`;
  const others = items.filter((other) => other !== item && !other.startsWith(`${item}:`));
  applyAction({ changes: { [setting]: (items.includes(item) ? others : [...others, item]).join(" ") } });
}
