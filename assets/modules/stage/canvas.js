// A canvas that is as sharp as the screen, and the theme's colours to draw on it with.

import { element } from "../dom.js";

/** @typedef {Record<"ink" | "soft" | "edge" | "paper" | "yes" | "no", string>} Palette */
/** @typedef {CanvasRenderingContext2D} Pen */

/** @returns {Palette} */
export function palette() {
  const style = getComputedStyle(document.documentElement);
  const [ink, soft, edge, paper, yes, no] = ["ink", "soft", "edge", "paper", "yes", "no"].map((name) =>
    style.getPropertyValue(`--${name}`),
  );
  return { ink, soft, edge, paper, yes, no };
}

export class Surface {
  /** @param {() => void} repaint  Called when its size has changed. */
  constructor(repaint) {
    this.node = element("canvas", { role: "img" });
    this.width = 0;
    this.height = 0;
    // Measuring in every frame would make the browser lay the page out.
    new ResizeObserver(([{ contentRect }]) => {
      ({ width: this.width, height: this.height } = contentRect);
      this.node.width = Math.round(this.width * devicePixelRatio);
      this.node.height = Math.round(this.height * devicePixelRatio);
      repaint();
    }).observe(this.node);
  }

  /** Wipes it, and returns a pen that counts in CSS pixels. */
  wipe() {
    const pen = /** @type {Pen} */ (this.node.getContext("2d"));
    const scale = this.node.width / (this.width || 1);
    pen.setTransform(scale, 0, 0, scale, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    pen.lineCap = "round";
    pen.lineJoin = "round";
    return pen;
  }
}

/** @param {Pen} pen @param {string} colour @param {number} width @param {number[][]} points */
export function stroke(pen, colour, width, ...points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

/** @param {Pen} pen @param {string} colour @param {number[]} centre @param {number} radius */
export function disc(pen, colour, [x, y], radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}

/** @param {Pen} pen @param {string} colour @param {number[]} corner @param {number[]} size */
export function slab(pen, colour, [x, y], [width, height], radius = 3) {
  pen.beginPath();
  pen.roundRect(x, y, width, height, radius);
  pen.fillStyle = colour;
  pen.fill();
}
