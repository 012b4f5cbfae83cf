// Fits a curve that may run away (bounded() in components/figures) into its plot: where it is off the scale, it becomes
// a row of arrows at the edge. That happens here and not on the server, so that kept curves follow a change of scale.

/** @import { Figure, Trace } from "./messages.js" */

const MOST_ARROWS = 28;
const ROW_GAP = 0.025; // Between the arrows of two curves, as a share of the plot's height.

/**
 * The two heights that lie this share of the axis within its ends.
 * @param {Record<string, any>} axis @param {number} share @returns {[number, number]}
 */
function edges({ range: [low, high], type }, share) {
  const inset = share * (high - low);
  // Nothing runs away towards zero.
  return type === "log" ? [0, 10 ** (high - inset)] : [low + inset, high - inset];
}

/** @param {Trace} trace @param {number} index */
function hoverText({ text, name, y }, index) {
  if (Array.isArray(text)) return text[index];
  return `${name}: ${Math.abs(y[index]) < 1e100 ? Number(y[index].toPrecision(3)) : "diverged"}`;
}

/**
 * @param {Trace} trace @param {Record<string, any>} axis @param {number} row  Of its arrows, counted from the edge.
 * @returns {Trace[]} The curve, and its arrows if it has any.
 */
function fitted(trace, axis, row) {
  const [bottom, top] = edges(axis, 0);
  const [low, high] = edges(axis, (row + 0.8) * ROW_GAP);
  /** @type {(number | null)[]} */
  const heights = trace.y;
  const outside = heights.map((height) => height !== null && (height < bottom || height > top));
  if (!outside.includes(true)) return [trace];
  const pinned = heights.map((height, at) => (outside[at] ? Math.min(Math.max(Number(height), low), high) : height));
  // The curve is drawn up to the edge and back from it. Its swings in between would cover the plot.
  const hidden = outside.map((is, at) => is && outside[at - 1] !== false && outside[at + 1] !== false);
  const every = Math.ceil(heights.length / MOST_ARROWS);
  const marked = [...outside.keys()].filter(
    (at) => outside[at] && (!outside[at - 1] || at === heights.length - 1 || at % every === 0),
  );
  const legendgroup = trace.legendgroup ?? trace.name;
  const curve = {
    ...trace,
    legendgroup,
    y: pinned.map((height, at) => (hidden[at] ? null : height)),
    meta: { y: heights, ...trace.meta },
  };
  const arrows = {
    type: "scatter",
    mode: "markers",
    x: marked.map((at) => trace.x[at]),
    y: marked.map((at) => pinned[at]),
    text: marked.map((at) => hoverText(trace, at)),
    hoverinfo: "text",
    cliponaxis: false,
    marker: {
      symbol: marked.map((at) => (pinned[at] === high ? "triangle-up" : "triangle-down")),
      size: 8,
      color: trace.line?.color ?? trace.marker?.color,
    },
    opacity: trace.opacity,
    visible: trace.visible,
    legendgroup,
    showlegend: false,
    meta: { x: [], y: [] },
  };
  return [curve, arrows];
}

/** @param {Figure} figure @returns {Figure} */
export function withinFrame(figure) {
  const axis = figure.layout.yaxis;
  if (!axis?.range || !figure.data.some((trace) => trace.meta?.bounded)) return figure;
  let rows = 0;
  const data = figure.data.flatMap((trace) => {
    const parts = trace.meta?.bounded ? fitted(trace, axis, rows % 4) : [trace];
    rows += parts.length - 1;
    return parts;
  });
  return { ...figure, data };
}
