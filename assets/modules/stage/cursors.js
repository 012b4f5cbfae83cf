// A line across each plot whose x axis is the run's time, at the step on show.

import { element } from "../dom.js";

/** @import { View } from "../messages.js" */

/** @param {View["figures"]} figures  A `cursor` is the length of a step on the x axis. @param {number} time  In steps. */
export function moveCursors(figures, time) {
  for (const [name, { cursor }] of Object.entries(figures)) {
    if (!cursor) continue;
    const plot = /** @type {PlotlyElement | null} */ (document.querySelector(`[data-figure="${name}"] .graph`));
    const { xaxis, yaxis } = plot?._fullLayout ?? {};
    if (!plot || !xaxis || !yaxis) continue;
    const line = /** @type {HTMLElement} */ (
      plot.querySelector(".cursor") ?? plot.appendChild(element("i", { className: "cursor" }))
    );
    const along = xaxis.l2p(time * cursor);
    line.hidden = !(along >= 0 && along <= xaxis._length);
    line.style.transform = `translate(${xaxis._offset + along}px, ${yaxis._offset}px) scaleY(${yaxis._length})`;
  }
}
