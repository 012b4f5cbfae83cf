// The link's latest steps, each a tile of its bits or packets. The newest leaves the encoder, on the right.

import { Surface, stroke } from "./canvas.js";

/** @import { Palette, Pen } from "./canvas.js" */
/** @import { Traffic } from "./types.js" */

const GAP = 7;
const LARGEST_CELL = 17;
const FOOT = 7; // Under each tile, a bar says whether its message is through.
const ARRIVED = "#8db4dc";

/** Whether a step's message is through at a time. @param {Traffic} traffic @param {number} step @param {number} time */
function isThrough({ waits, lost }, step, time) {
  if (!waits) return !lost[step].includes("1");
  const wait = waits[step];
  return wait !== null && time >= step + wait;
}

/** How many steps' messages the decoder still lacks. @param {Traffic} traffic @param {number} step */
export function backlog(traffic, step) {
  let count = 0;
  while (count <= step && !isThrough(traffic, step - count, step)) count += 1;
  return count;
}

export class LinkView {
  /** @param {() => void} repaint */
  constructor(repaint) {
    this.surface = new Surface(repaint);
    this.surface.node.ariaLabel = "The link's latest steps";
  }

  /** Tiles are about twice as tall as wide. @param {Traffic} traffic */
  grid({ lost }) {
    const count = lost[0]?.length ?? 1;
    const columns = Math.max(Math.round(Math.sqrt(count / 2.5)), 1);
    const rows = Math.ceil(count / columns);
    const room = this.surface.height - FOOT;
    const cell = Math.min(room / rows, LARGEST_CELL);
    return { rows, cell, top: (room - rows * cell) / 2, width: columns * cell, pitch: columns * cell + GAP };
  }

  /** The step and the bit, counted from 1, under a click. A gap or the bar gives no bit. @param {Traffic} traffic @param {number} time @param {MouseEvent} event */
  under(traffic, time, { offsetX, offsetY }) {
    const { rows, cell, top, width, pitch } = this.grid(traffic);
    const along = time + 1 - (this.surface.width - offsetX) / pitch;
    const step = Math.floor(along);
    if (step < 0 || step >= traffic.lost.length) return null;
    const [x, row] = [(along - step) * pitch, Math.floor((offsetY - top) / cell)];
    const bit = Math.floor(x / cell) * rows + row + 1;
    return { step, bit: x < width && row >= 0 && row < rows && bit <= traffic.lost[step].length ? bit : null };
  }

  /** @param {Traffic} traffic @param {number} time  In steps. @param {Palette} colours */
  show(traffic, time, colours) {
    const pen = this.surface.wipe();
    const { rows, cell, top, width, pitch } = this.grid(traffic);
    const size = cell - Math.min(1.5, cell / 5);
    const oldest = Math.max(Math.floor(time - this.surface.width / pitch), 0);
    for (let step = oldest; step <= Math.min(Math.ceil(time), traffic.lost.length - 1); step += 1) {
      const left = this.surface.width - (time - step + 1) * pitch;
      const through = isThrough(traffic, step, time);
      [...traffic.lost[step]].forEach((lost, bit) => {
        const [x, y] = [left + Math.floor(bit / rows) * cell, top + (bit % rows) * cell];
        if (lost === "1") drawLost(pen, x, y, size, through, colours);
        else {
          pen.fillStyle = ARRIVED;
          pen.fillRect(x, y, size, size);
        }
        if (traffic.byHand[step]?.[bit] === "1") outline(pen, colours.ink, x, y, size);
      });
      if (!traffic.waits) continue;
      pen.fillStyle = through ? colours.yes : colours.no;
      pen.fillRect(left, top + rows * cell + 2, width - 1, through ? 2 : 4);
    }
  }
}

/** @param {Pen} pen @param {string} colour @param {number} x @param {number} y @param {number} size */
function outline(pen, colour, x, y, size) {
  pen.strokeStyle = colour;
  pen.lineWidth = 1.2;
  pen.strokeRect(x + 0.5, y + 0.5, size - 1, size - 1);
}

/** A cross until it is recovered, and a ring from then on: the shapes differ as well as the colours. @param {Pen} pen @param {number} x @param {number} y @param {number} size @param {boolean} recovered @param {Palette} colours */
function drawLost(pen, x, y, size, recovered, colours) {
  if (recovered) {
    pen.beginPath();
    pen.arc(x + size / 2, y + size / 2, Math.max(size / 2 - 0.8, 0.5), 0, 2 * Math.PI);
    pen.strokeStyle = colours.yes;
    pen.lineWidth = 1.6;
    pen.stroke();
    return;
  }
  stroke(pen, colours.no, 1.8, [x + 1, y + 1], [x + size - 1, y + size - 1]);
  stroke(pen, colours.no, 1.8, [x + size - 1, y + 1], [x + 1, y + size - 1]);
}
