// Plays a figure's frames, and steps through them.

import { chip, element } from "./dom.js";

/**
 * @typedef {object} Frame  New data for some traces.
 * @property {string} name  Says where the run stands, such as "Step 12".
 * @property {number[]} traces
 * @property {object[]} data
 */

/**
 * @typedef {object} Film
 * @property {Frame[]} frames
 * @property {number} pace  Milliseconds a frame.
 * @property {number} [opensAt]  The frame that the figure's own data show, if not the first.
 */

const CALM_PACE_MS = 500;
const prefersStillness = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

/** @param {PlotlyElement | null} plot @param {Frame | [null]} frame  [null] only interrupts. @param {number} duration */
function moveTo(plot, frame, duration) {
  const options = { mode: "immediate", frame: { duration, redraw: false }, transition: { duration, easing: "linear" } };
  // Plotly rejects an animation's promise when another interrupts it.
  return plot && Plotly.animate(plot, frame, options).catch(() => {});
}

export class Player {
  /** @param {Film} film @param {() => PlotlyElement | null} drawnPlot */
  constructor({ frames, pace, opensAt = 0 }, drawnPlot) {
    this.frames = frames;
    this.pace = pace;
    this.drawnPlot = drawnPlot;
    this.at = opensAt;
    this.timer = 0;
    this.toggle = chip("Play", () => (this.timer ? this.pause() : this.play()));
    this.toggle.classList.add("toggle");
    this.position = element("input", { type: "range", max: String(frames.length - 1), ariaLabel: "Position" });
    this.position.oninput = () => this.jump(this.position.valueAsNumber);
    this.readout = element("output");
    const back = chip("‹", () => this.jump(this.at - 1), "Step back");
    const forward = chip("›", () => this.jump(this.at + 1), "Step forward");
    this.node = element("span", { className: "player" }, this.toggle, back, forward, this.position, this.readout);
    this.showPosition();
  }

  showPosition() {
    const { name } = this.frames[this.at];
    this.toggle.textContent = this.timer ? "Pause" : this.at === this.frames.length - 1 ? "Replay" : "Play";
    this.position.valueAsNumber = this.at;
    this.position.ariaValueText = name;
    this.readout.ariaLive = this.timer ? "off" : "polite";
    this.readout.textContent = name;
  }

  /** @param {number} frame @param {number} duration  Of the glide to it. */
  show(frame, duration = 0) {
    this.at = Math.min(Math.max(frame, 0), this.frames.length - 1);
    moveTo(this.drawnPlot(), structuredClone(this.frames[this.at]), duration);
    this.showPosition();
  }

  /** @param {number} frame */
  jump(frame) {
    this.pause();
    this.show(frame);
  }

  play() {
    const last = this.frames.length - 1;
    const still = prefersStillness();
    const advance = () => {
      if (this.node.isConnected && this.at < last) this.show(this.at + 1, still ? 0 : this.pace);
      else this.pause();
    };
    this.timer = setInterval(advance, still ? Math.max(this.pace, CALM_PACE_MS) : this.pace);
    if (this.at === last) this.show(0);
    else advance();
  }

  pause() {
    clearInterval(this.timer);
    this.timer = 0;
    this.showPosition();
  }

  /** Ends any glide too, which must not run on into the next figure. */
  stop() {
    this.pause();
    return moveTo(this.drawnPlot(), [null], 0);
  }
}
