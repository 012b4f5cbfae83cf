// A lesson's step above the page: predict, see it happen, read why.

import { button, buttonRow, element } from "./dom.js";
import { applyAction } from "./live.js";
import { redraw } from "./state.js";

/** @import { Child } from "./dom.js" */
/** @import { Guide } from "./messages.js" */
/** @import { Page } from "./state.js" */
/** @typedef {"ask" | "wait" | "explain"} Stage */

/** @param {Page} page @param {Guide} guide @param {number} option */
function predict(page, guide, option) {
  page.prediction = option;
  page.runWhenAnswered = guide.runs;
  applyAction({ changes: guide.changes });
  redraw();
}

/** The explanation waits until the page shows what it explains. @param {Page} page @returns {Stage} */
export function guideStage(page) {
  if (page.prediction === null) return "ask";
  page.explanationShown ||= !page.request && !page.runWhenAnswered && !page.activeJob();
  return page.explanationShown ? "explain" : "wait";
}

/** @param {Page} page @param {Guide} guide @param {Stage} stage */
export function guideNodes(page, guide, stage) {
  const { title, question, options, answer, explanation, onward } = guide;
  const nodes = (/** @type {Child[]} */ words, /** @type {Child[]} */ buttons) => [
    element("h2", {}, title),
    element("p", {}, ...words),
    buttonRow(...buttons),
  ];
  if (page.prediction === null) {
    const choices = options.map((option, index) =>
      button(option, () => predict(page, guide, index), { primary: true }),
    );
    return nodes([question], choices);
  }
  const chosen = options[page.prediction];
  if (stage === "wait") return nodes([`You chose “${chosen}”. Calculating…`], []);
  const outcome =
    page.prediction === answer
      ? `As you predicted: “${chosen}”.`
      : `You chose “${chosen}”; it is “${options[answer]}”.`;
  const next = button(`${onward.label} →`, () => applyAction(onward), { primary: true });
  return nodes([element("strong", {}, outcome), " ", explanation], [next]);
}
