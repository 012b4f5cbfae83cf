// Where the job bar shows. It offers Calculate when the view is too slow to be live, and while a job runs and the bar
// is scrolled away, it floats at the bottom so that Stop stays in sight.

import { find } from "./dom.js";
import { CALCULATE } from "./jobs.js";

/** @import { Page } from "./state.js" */

/** @type {IntersectionObserver | null} */
let observer = null;

/** Watches the place of this page's job bar. The style sheet does the rest. @param {HTMLElement} place */
function watch(place) {
  if (place.dataset.inSight) return;
  place.dataset.inSight = "yes";
  observer?.disconnect();
  const note = (/** @type {IntersectionObserverEntry[]} */ entries) => {
    place.dataset.inSight = entries.at(-1)?.isIntersecting ? "yes" : "no";
  };
  // On a narrow screen, the header covers the top of the page.
  observer = new IntersectionObserver(note, { rootMargin: "-70px 0px 0px" });
  observer.observe(place);
}

/** @param {Page} page */
export function placeJobBar(page) {
  const place = find(".job-place");
  const calculating = page.slow || page.job?.label === CALCULATE;
  find(`[data-run=${CALCULATE}]`).toggleAttribute("hidden", !calculating);
  place.toggleAttribute("hidden", !calculating && Object.keys(page.jobs).every((label) => label === CALCULATE));
  watch(place);
}
