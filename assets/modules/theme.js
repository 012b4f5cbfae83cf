// The look that all figures share, in the light and the dark theme and in presentation mode.

import { redraw } from "./state.js";
import { recall, store } from "./storage.js";

const PRESENTING_KEY = "lossyloop-presenting";
const FONT = "-apple-system, BlinkMacSystemFont, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif";
const LIGHT = { ink: "#24292f", grid: "#e9ecef", edge: "#adb5bd", paper: "#ffffff" };
const DARK = { ink: "#dfe2e6", grid: "#34373c", edge: "#666b73", paper: "#232529" };
const root = document.documentElement;

export const isPresenting = () => "presenting" in root.dataset;

export function togglePresenting() {
  store(PRESENTING_KEY, root.toggleAttribute("data-presenting"));
  redraw();
}

/** Resumes presentation mode after a reload, and has the figures follow the theme. */
export function startTheme() {
  root.toggleAttribute("data-presenting", Boolean(recall(PRESENTING_KEY)));
  new MutationObserver(() => redraw()).observe(root, { attributeFilter: ["data-mantine-color-scheme"] });
}

/** A Plotly template, and a name that changes whenever it does. */
export function figureTemplate(scheme = root.dataset.mantineColorScheme) {
  const scale = isPresenting() ? 1.3 : 1;
  const { ink, grid, edge, paper } = scheme === "dark" ? DARK : LIGHT;
  const axis = {
    gridcolor: grid,
    linecolor: edge,
    zerolinecolor: edge,
    automargin: true,
    exponentformat: "power",
    minexponent: 4,
  };
  const flat = {
    ...axis,
    showline: true,
    zeroline: false,
    ticks: "outside",
    ticklen: 4,
    tickcolor: edge,
    minorloglabels: "complete",
    title: { standoff: 8, font: { size: 14 * scale } },
  };
  const layout = {
    font: { family: FONT, size: 13 * scale, color: ink },
    colorway: [ink],
    paper_bgcolor: paper,
    plot_bgcolor: paper,
    margin: { l: 60, r: 14, t: 10, b: 44 },
    legend: {
      orientation: "h",
      x: 0,
      y: 1.01,
      yanchor: "bottom",
      traceorder: "normal",
      font: { size: 12 * scale },
      maxheight: 0.45,
    },
    hovermode: "closest",
    hoverlabel: { bgcolor: paper, bordercolor: edge, font: { color: ink }, namelength: -1 },
    modebar: { orientation: "v", bgcolor: paper, color: "#868e96", activecolor: ink },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : undefined, // Let a finger scroll the page.
    xaxis: flat,
    yaxis: flat,
    scene: { xaxis: axis, yaxis: axis, zaxis: axis },
  };
  return { name: `${scheme} ${scale}`, value: { layout } };
}
