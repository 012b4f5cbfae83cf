// Underlines the glossary's terms (components/glossary) wherever they appear. tooltip.js explains them.

import { element, find, findAll } from "./dom.js";
import { currentPage } from "./state.js";

/**
 * @typedef {{name: string, means: string, also: string[], on: string[] | null}} Term  From components/glossary.
 * @typedef {{route: string, pattern: RegExp, bySpelling: Map<string, Term>}} Glossary  As it applies on one page.
 */

const UNMARKED = "a, button, summary, textarea, code, em, mjx-container, .term, .grounds, .matrix, .plot-terms";
// Each of these has one term that Tab stops at. The arrow keys reach the rest.
const REGIONS = ".lead, .panel, .rest, .how";

/** @param {string} words */
const spelling = (words) => words.toLowerCase().replace(/\s+/g, " ");

/** @type {Glossary | null} */
let glossary = null;

function currentGlossary() {
  const route = currentPage()?.route ?? "";
  if (glossary?.route === route) return glossary;
  /** @type {Term[]} */
  const terms = JSON.parse(find("#glossary").dataset.terms ?? "[]");
  const general = terms.filter(({ on }) => !on);
  const local = terms.filter(({ on }) => on?.some((start) => route.startsWith(start)));
  const bySpelling = new Map();
  for (const term of [...general, ...local]) {
    for (const words of [term.name, ...term.also]) bySpelling.set(spelling(words), term);
  }
  const longestFirst = [...bySpelling.keys()].sort((a, b) => b.length - a.length);
  const choices = longestFirst.map((words) => words.replace(/[()]/g, "\\$&").replaceAll(" ", "\\s+"));
  glossary = { route, bySpelling, pattern: new RegExp(`(?<![\\w-])(${choices.join("|")})s?(?![\\w-])`, "gi") };
  return glossary;
}

/** The terms in a text that are not among those seen, which they then join. @param {string} text @param {Set<Term>} seen */
function* newTerms(text, seen) {
  const { pattern, bySpelling } = currentGlossary();
  for (const { 0: words, 1: singular, index } of text.matchAll(pattern)) {
    const term = bySpelling.get(spelling(singular));
    if (!term || seen.has(term)) continue;
    seen.add(term);
    yield { term, words, index };
  }
}

/** @param {Term} term @param {string} words */
function termNode({ name, means }, words) {
  // The empty title keeps a control's own tooltip from opening over the explanation.
  const node = element("span", { className: "term", tabIndex: -1, title: "", ariaDescription: means }, words);
  node.dataset.term = name;
  return node;
}

/**
 * React may own a text node, and must still find it where it left it. So the node is only emptied, and a marked copy
 * follows it.
 * @type {WeakMap<Element, {original: Text, text: string, copy: ChildNode[]}[]>} By box.
 */
const copies = new WeakMap();

/** @param {Element} box */
function unmark(box) {
  for (const { original, text, copy } of copies.get(box) ?? []) {
    for (const node of copy) node.remove();
    original.data ||= text; // Unless React has written something new.
  }
}

/** @param {Element} box */
function textNodes(box) {
  const walker = document.createTreeWalker(box, NodeFilter.SHOW_TEXT);
  const nodes = [];
  while (walker.nextNode()) nodes.push(/** @type {Text} */ (walker.currentNode));
  return nodes.filter(({ data, parentElement }) => /[a-zβ]{2}/i.test(data) && !parentElement?.closest(UNMARKED));
}

/** Marks the first occurrence of each term in a box. @param {Element} box */
export function markTerms(box) {
  unmark(box);
  const seen = new Set();
  const made = [];
  for (const original of textNodes(box)) {
    const text = original.data;
    /** @type {ChildNode[]} */
    const copy = [];
    let done = 0;
    for (const { term, words, index } of newTerms(text, seen)) {
      copy.push(new Text(text.slice(done, index)), termNode(term, words));
      done = index + words.length;
    }
    if (!copy.length) continue;
    copy.push(new Text(text.slice(done)));
    original.data = "";
    original.after(...copy);
    made.push({ original, text, copy });
  }
  copies.set(box, made);
}

/**
 * Plotly's own text cannot be marked, so its terms are listed under the plot, but for those in the caption.
 * @param {HTMLElement} card @param {string} caption @param {string[]} texts
 */
export function listPlotTerms(card, caption, texts) {
  const seen = new Set([...newTerms(caption, new Set())].map(({ term }) => term));
  const terms = [...newTerms(texts.join(" | "), seen)].map(({ term }) => term);
  const line = card.querySelector(".plot-terms") ?? card.appendChild(element("p", { className: "plot-terms" }));
  const names = terms.map(({ name }) => name).join(" · ");
  if (line.textContent === names) return;
  line.replaceChildren(...terms.flatMap((term) => [" · ", termNode(term, term.name)]).slice(1));
}

/** The terms that are on show, in reading order. It asks for no layout, which would slow a drag. */
export const shownTerms = () =>
  findAll(".term").filter((term) => !term.closest("[hidden], [data-shown=no], details:not([open])"));

export function placeTabStops() {
  const served = new Set();
  for (const term of shownTerms()) {
    const region = term.closest(REGIONS);
    const tabIndex = served.has(region) ? -1 : 0;
    if (term.tabIndex !== tabIndex) term.tabIndex = tabIndex;
    served.add(region);
  }
}

/** @type {WeakSet<Element>} */
const watched = new WeakSet();

/**
 * Keeps the terms marked in what React draws, now and whenever it draws that again.
 * @param {Element | null} part @param {string} boxes  Selects the boxes within it.
 */
function watch(part, boxes) {
  if (!part || watched.has(part)) return;
  watched.add(part);
  const mark = (/** @type {MutationRecord[]} */ changes) => {
    for (const box of part.querySelectorAll(boxes)) {
      if (!copies.has(box) || changes.some(({ target }) => box.contains(target))) markTerms(box);
    }
    placeTabStops();
    observer.takeRecords(); // Our own changes.
  };
  const observer = new MutationObserver(mark);
  observer.observe(part, { subtree: true, childList: true, characterData: true, attributeFilter: ["hidden", "open"] });
  mark([]);
}

/** @param {HTMLElement} root  The page. */
export function markLayoutTerms(root) {
  watch(root.querySelector(".panel"), ".control label");
  watch(root.querySelector(".how"), ":scope > :not(h2)");
}
