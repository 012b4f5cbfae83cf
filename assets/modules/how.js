// "How it works" comes after the first figure, and MathJax only once it is scrolled to: it is a fifth of all the script.

import { find } from "./dom.js";

/** @import { Page } from "./state.js" */

/** @param {Page} page @param {boolean} mathjax */
function showText(page, mathjax) {
  const markdown = { namespace: "dash_core_components", type: "Markdown", props: { children: page.how, mathjax } };
  dash_clientside.set_props("how", { children: markdown });
}

/** To be called once the page has been drawn. @param {Page} page */
export function showHow(page) {
  const box = find("#how");
  if (box.dataset.asked) return;
  box.dataset.asked = "yes";
  // An observer always reports once, after the next paint.
  let shown = false;
  const observer = new IntersectionObserver((entries) => {
    const inSight = entries.some(({ isIntersecting }) => isIntersecting);
    if (box.isConnected && (inSight || !shown)) showText(page, inSight && page.how.includes("$"));
    shown = true;
    if (inSight || !box.isConnected) observer.disconnect();
  });
  observer.observe(box);
}
