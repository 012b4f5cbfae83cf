// Redraws a part of the screen only when what it shows has changed.

import { find } from "./dom.js";
import { markTerms } from "./terms.js";

/** @import { Page } from "./state.js" */

/**
 * Whether a part of the screen shows something other than these data, which it is then taken to show.
 * Skipping the rest keeps focus and zoom, and keeps drags cheap.
 * @param {Page} page @param {string} part @param {unknown} data
 */
export function needsDrawing(page, part, data) {
  const text = JSON.stringify(data ?? null);
  const differs = page.drawn[part] !== text;
  page.drawn[part] = text;
  return differs;
}

/**
 * Builds an element's children anew if the data behind them have changed, and marks the glossary's terms in them.
 * @param {Page} page @param {string} id @param {unknown} data @param {() => (Node | string)[]} build
 */
export function fill(page, id, data, build) {
  if (!needsDrawing(page, id, data)) return;
  const box = find(`#${id}`);
  const focused = box.contains(document.activeElement);
  box.replaceChildren(...build());
  const sections = box.querySelectorAll(":scope > section");
  for (const part of sections.length ? sections : [box]) markTerms(part);
  if (!focused) return;
  box.tabIndex = -1; // The button that had the focus is gone; keep the keyboard's place.
  box.focus({ preventScroll: true });
}
