// Decides what is on screen: the live view, the results of runs, and a result kept for comparison.

import { withinFrame } from "./frame.js";
import { redraw } from "./state.js";

/** @import { Trace, Values, View } from "./messages.js" */
/** @import { Page } from "./state.js" */

/**
 * @typedef {object} Composition
 * @property {View} view
 * @property {Values} values  The settings that the view belongs to.
 * @property {View | null} failure  What went wrong, to be said in place of the view's verdict.
 * @property {boolean} stale  Whether the settings have changed since a run.
 * @property {boolean} dimmed  Whether the whole view is out of date.
 * @property {string[]} newFigures  The figures that the newest run has added.
 */

/** @type {View} */
export const EMPTY_VIEW = { verdict: null, figures: {}, facts: {}, tables: [], downloads: [] };

const FAINT = { opacity: 0.35, legendgroup: "kept", legendrank: 2000, customdata: undefined, hovertemplate: undefined };

/** A view with a run's result laid over it. @param {View} view @param {View} added @param {boolean} stale @returns {View} */
function overlay(view, added, stale) {
  const figures = { ...view.figures };
  for (const [name, figure] of Object.entries(added.figures)) {
    const base = figures[name];
    const data = stale ? figure.data.map((trace) => ({ ...trace, opacity: 0.3 })) : figure.data;
    figures[name] = base ? { ...base, data: [...base.data, ...data] } : { ...figure, stale };
  }
  if (stale) {
    const marked = added.tables.map((table) => ({ ...table, title: `${table.title} (stale)` }));
    return { ...view, figures, tables: [...view.tables, ...marked] };
  }
  return {
    verdict: added.verdict,
    stage: view.stage,
    figures,
    tables: [...view.tables, ...added.tables],
    facts: { ...view.facts, ...added.facts },
    downloads: [...view.downloads, ...added.downloads],
  };
}

/** Names kept curves by the first setting in which they differ. @param {Page} page @param {Values} keptValues */
function keptLabel(page, keptValues) {
  const differences = Object.entries(keptValues).filter(([name, value]) => String(page.values[name]) !== String(value));
  // Plotly reads tags in names, so only plain values are shown.
  const words = differences.map(([name, value]) => {
    const { title, options } = page.fields[name];
    const text = String(value);
    if (Object.hasOwn(options, text)) return options[text];
    return /^[\w.-]{1,20}$/.test(text) ? `${title} = ${text}` : `another ${title}`;
  });
  return words.length ? `Kept: ${words[0]}${words.length > 1 ? ", …" : ""}` : "Kept";
}

/** @param {Trace} trace */
const isCurve = (trace) =>
  /^(scatter|bar)/.test(trace.type) && trace.fill !== "toself" && !trace.mode?.includes("text");

/** @param {Page} page @param {View} view @returns {View} */
function withKeptCurves(page, view) {
  const { kept } = page;
  if (!kept) return view;
  const figures = { ...view.figures };
  for (const [name, figure] of Object.entries(figures)) {
    const old = kept.figures[name];
    if (!old || old.layout.yaxis?.title?.text !== figure.layout.yaxis?.title?.text) continue;
    const traces = old.data.filter(isCurve).map((trace, index) => ({
      ...trace,
      ...FAINT,
      showlegend: index === 0,
      name: index === 0 ? keptLabel(page, kept.values) : `Kept: ${trace.name ?? ""}`,
    }));
    figures[name] = { ...figure, data: [...figure.data, ...traces] };
  }
  return { ...view, figures };
}

/** The page's results, as the server drew them. @param {Page} page @returns {Composition} */
function combine(page) {
  const { liveView, results, job } = page;
  let view = liveView ?? EMPTY_VIEW;
  let values = page.values;
  let stale = false;
  let dimmed = false;
  for (const [label, result] of Object.entries(results)) {
    const outdated = page.changedSince(label, result.values);
    stale ||= outdated;
    if (page.jobs[label].adds) view = overlay(view, result.view, outdated);
    else {
      ({ view, values } = result);
      dimmed = outdated;
    }
  }
  const failure = page.failure ?? (job?.failure && !page.changedSince(job.label, job.values) ? job.failure : null);
  const newest = Object.keys(Object.values(results).at(-1)?.view.figures ?? {});
  const newFigures = stale || failure || !liveView ? [] : newest.filter((name) => !(name in liveView.figures));
  return {
    view,
    values,
    failure,
    stale,
    dimmed: dimmed || Boolean(page.failure),
    newFigures,
  };
}

/** @param {Page} page @returns {Composition} */
export function compose(page) {
  const composition = combine(page);
  const view = withKeptCurves(page, composition.view);
  const figures = Object.entries(view.figures).map(([name, figure]) => [name, withinFrame(figure)]);
  return { ...composition, view: { ...view, figures: Object.fromEntries(figures) } };
}

/** @param {Page} page */
export function toggleKeptCurves(page) {
  const { view, values } = combine(page);
  page.kept = page.kept ? null : { figures: view.figures, values: { ...values } };
  redraw();
}
