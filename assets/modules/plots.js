// Hands figures to Plotly, and writes what goes round them: the caption, its buttons and a player.

import { chip, element, find } from "./dom.js";
import { applyAction } from "./live.js";
import { Player } from "./player.js";
import { listPlotTerms, markTerms } from "./terms.js";
import { isPresenting } from "./theme.js";

/** @import { Action, Figure, Trace } from "./messages.js" */
/** @import { Film } from "./player.js" */
/** @typedef {Omit<Figure, "frames"> & Partial<Film> & {actions?: Action[]}} FigureWithTools */

/** @type {WeakMap<HTMLElement, FigureWithTools>} By card, the figure that it was last asked to show. */
const newestFigure = new WeakMap();

/** @type {WeakMap<HTMLElement, Player>} By card. */
const players = new WeakMap();

/** @type {WeakMap<HTMLElement, number>} By card, the number of its last figure given to Dash, to tell when that is drawn. */
const givenToDash = new WeakMap();
let figuresGiven = 0;

/** The card's plot, once Plotly has drawn it. @param {HTMLElement} card */
function drawnPlot(card) {
  const found = /** @type {PlotlyElement | null} */ (card.querySelector(".js-plotly-plot"));
  return found?._fullLayout ? found : null;
}

/** An interrupted animation also rejects promises of Plotly's own, with no reason. @param {PromiseRejectionEvent} event */
export function ignoreInterruptedAnimation(event) {
  if (event.reason === undefined) event.preventDefault();
}

/** @param {Trace} trace */
function thicken(trace) {
  if (trace.line?.width) trace.line.width *= 1.8;
  if (typeof trace.marker?.size === "number") trace.marker.size *= 1.3;
}

/** @param {HTMLElement} card @param {FigureWithTools} figure */
function writeCaption(card, { caption, actions = [], frames, pace = 0, opensAt }) {
  const box = find("figcaption", card);
  const content = JSON.stringify([caption, actions]);
  if (!frames && !players.has(card) && box.dataset.content === content) return;
  box.dataset.content = content;
  const player = frames && new Player({ frames, pace, opensAt }, () => drawnPlot(card));
  if (player) players.set(card, player);
  else players.delete(card);
  const buttons = actions.map((action) => chip(action.label, () => applyAction(action)));
  const focused = [...box.querySelectorAll(":scope > button")].findIndex((button) => button.matches(":focus"));
  box.replaceChildren(element("span", { className: "caption" }, caption), ...buttons, ...(player ? [player.node] : []));
  markTerms(box);
  buttons[focused]?.focus({ preventScroll: true });
}

/** The words that Plotly draws: the legend, labels, categories and the axes' titles. @param {FigureWithTools} figure */
function wordsOnPlot({ data, layout }) {
  const words = [
    ...data.map((trace) => (trace.mode === "text" ? trace.text : trace.showlegend && trace.name)),
    ...data.map((trace) => trace.orientation === "h" && trace.y),
    ...Object.values(layout).map((axis) => axis?.title?.text),
    ...(layout.shapes ?? []).map((/** @type {Trace} */ shape) => shape.label?.text),
  ];
  return words.flat().filter((each) => typeof each === "string");
}

/** @param {HTMLElement} card @param {Figure} shown @param {object} template */
export async function plot(card, shown, template) {
  const figure = /** @type {FigureWithTools} */ (shown);
  newestFigure.set(card, figure);
  if (players.has(card)) {
    await players.get(card)?.stop();
    if (newestFigure.get(card) !== figure || !card.isConnected) return;
  }
  // Plotly writes into what it is given, so it gets a copy.
  const { data, layout } = structuredClone({ data: figure.data, layout: figure.layout });
  if (isPresenting()) data.forEach(thicken);
  const themed = { ...layout, template, autosize: true };
  // Once Dash has drawn a plot, later figures go straight to Plotly, which spares a pass through Dash's renderer.
  const drawn = drawnPlot(card);
  const number = givenToDash.get(card);
  if (number && drawn?.layout.meta === number) {
    drawn.removeAllListeners("plotly_relayout"); // On a zoom, Dash would put its own, older figure back.
    Plotly.react(drawn, data, { ...themed, meta: number });
  } else {
    givenToDash.set(card, ++figuresGiven);
    const next = { data, layout: { ...themed, meta: figuresGiven } };
    dash_clientside.set_props({ figure: card.dataset.figure }, { figure: next });
  }
  // Last, because Plotly measures the page, and would first have to lay new words out.
  writeCaption(card, figure);
  listPlotTerms(card, figure.caption, wordsOnPlot(figure));
}
