// "How it works" comes after the first figure, and MathJax only once it is scrolled to: it is a fifth of all the script.

import { find } from "./dom.js";

/** @import { Page } from "./state.js" */

const POLL_MS = 50;

/** @param {string} children @param {boolean} mathjax */
const markdown = (children, mathjax) => ({
  namespace: "dash_core_components",
  type: "Markdown",
  props: { children, mathjax },
});

/** @param {object} children */
const show = (children) => dash_clientside.set_props("how", { children });

/**
 * A hidden formula has MathJax loaded first. Dash would otherwise set the page's own once it has come, even if the
 * user has left by then, and fail on each.
 * @param {Page} page @param {HTMLElement} box
 */
async function showFormulas(page, box) {
  dash_clientside.set_props("mathjax-loader", { children: markdown("$x$", true) });
  while (box.isConnected && !document.querySelector("#mathjax-loader mjx-container")) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  if (box.isConnected) show(markdown(page.how, true));
}

/** To be called once the page has been drawn. @param {Page} page */
export function showHow(page) {
  const box = find("#how");
  if (box.dataset.asked) return;
  box.dataset.asked = "yes";
  show(markdown(page.how, false));
  if (!page.how.includes("$")) return;
  const observer = new IntersectionObserver((entries) => {
    if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
    observer.disconnect();
    showFormulas(page, box);
  });
  observer.observe(box);
}
