// Hands figures to Plotly, and plays those that have frames.

import { chip, element, find } from "./dom.js";
import { isPresenting } from "./theme.js";

/** @import { Figure, Trace } from "./messages.js" */

const STILL = { mode: "immediate", frame: { duration: 0, redraw: false }, transition: { duration: 0 } };

/** @type {WeakMap<HTMLElement, Figure>} By card, the figure that it was last asked to show. */
const newestFigure = new WeakMap();

/** @type {WeakMap<HTMLElement, number>} By card, the number of its last figure given to Dash, to tell when that is drawn. */
const givenToDash = new WeakMap();
let figuresGiven = 0;

/** The card's plot, once Plotly has drawn it. @param {HTMLElement} card */
function drawnPlot(card) {
  const found = /** @type {PlotlyElement | null} */ (card.querySelector(".js-plotly-plot"));
  return found?._fullLayout ? found : null;
}

/** @param {HTMLElement} card @param {(string | null)[]} frameNames @param {object} options */
function animate(card, frameNames, options) {
  const drawn = drawnPlot(card);
  // Plotly rejects an animation's promise when another interrupts it.
  return drawn && Plotly.animate(drawn, frameNames, options).catch(() => {});
}

/** @param {HTMLElement} card */
const pause = (card) => animate(card, [null], STILL);

/** Plotly also rejects promises of its own then, with no reason. @param {PromiseRejectionEvent} event */
export function ignoreInterruptedAnimation(event) {
  if (event.reason === undefined) event.preventDefault();
}

/** @param {HTMLElement} card @param {Figure} figure */
function playerButtons(card, { frames = [], pace }) {
  // Frames are named one by one because Plotly keeps those of earlier, longer animations.
  const names = frames.map(({ name }) => name);
  const motion = {
    frame: { duration: pace, redraw: false },
    transition: { duration: pace, easing: "linear" },
    fromcurrent: true,
    mode: "immediate",
  };
  const buttons = [chip("Play", () => animate(card, names, motion)), chip("Pause", () => pause(card))];
  return element("span", { className: "actions" }, ...buttons);
}

/** @param {Trace} trace */
function thicken(trace) {
  if (trace.line?.width) trace.line.width *= 1.8;
  if (typeof trace.marker?.size === "number") trace.marker.size *= 1.3;
}

/** @param {HTMLElement} card @param {Figure} figure @param {object} template */
export async function plot(card, figure, template) {
  const caption = find("figcaption", card);
  newestFigure.set(card, figure);
  if (caption.querySelector("button")) {
    await pause(card); // Old frames must not play on into the new figure.
    if (newestFigure.get(card) !== figure || !card.isConnected) return;
  }
  // Plotly writes into what it is given, so it gets a copy.
  const { data, layout, frames } = structuredClone(figure);
  if (isPresenting()) data.forEach(thicken);
  const themed = { ...layout, template, autosize: true };
  // Once Dash has drawn a plot, later figures go straight to Plotly, which spares a pass through Dash's renderer.
  const drawn = drawnPlot(card);
  const number = givenToDash.get(card);
  if (!frames && number && drawn?.layout.meta === number) {
    drawn.removeAllListeners("plotly_relayout"); // On a zoom, Dash would put its own, older figure back.
    Plotly.react(drawn, data, { ...themed, meta: number });
  } else {
    givenToDash.set(card, ++figuresGiven);
    const next = { data, layout: { ...themed, meta: figuresGiven }, ...(frames && { frames }) };
    dash_clientside.set_props({ figure: card.dataset.figure }, { figure: next });
  }
  // Last, because Plotly measures the page, and would first have to lay a new caption out.
  if (frames) caption.replaceChildren(figure.caption, playerButtons(card, figure));
  else if (caption.textContent !== figure.caption) caption.replaceChildren(figure.caption);
}
