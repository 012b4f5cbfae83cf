// The clock of a run: play, pause, step and a place to drag to. Time counts in steps.

import { chip, element } from "../dom.js";
import { setText } from "./text.js";

const STEPS_A_SECOND = { Slow: 1.5, Normal: 7, Fast: 35 };
const FRAME_MS = 30; // Smooth enough, and leaves the rest to the sliders.
const REST_MS = 2000; // At the end, before it starts again.

export const prefersStillness = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

export class Player {
  /**
   * @param {() => void} repaint
   * @param {() => boolean} mustWait  Whether frames should be skipped for now.
   */
  constructor(repaint, mustWait) {
    this.repaint = repaint;
    this.mustWait = mustWait;
    this.clock = 0;
    this.last = 0;
    this.playing = false;
    this.inSight = true;
    /** When the latest frame was drawn, or 0 if no frame is asked for. */
    this.drawnAt = 0;

    this.toggle = chip("Play", () => this.play(!this.playing));
    this.toggle.classList.add("toggle");
    this.place = element("input", { type: "range", min: "0", step: "1", ariaLabel: "Step of the run" });
    this.place.oninput = () => this.stopAt(this.place.valueAsNumber);
    this.moment = element("span", { className: "moment" });
    const speeds = Object.keys(STEPS_A_SECOND).map((name) => element("option", { selected: name === "Normal" }, name));
    this.speed = element("select", { ariaLabel: "Speed" }, ...speeds);
    const back = chip("‹", () => this.stopAt(Math.ceil(this.time) - 1), "One step back");
    const on = chip("›", () => this.stopAt(Math.floor(this.time) + 1), "One step on");
    this.node = element("div", { className: "player" }, this.toggle, back, on, this.place, this.moment, this.speed);
  }

  /** With reduced motion, it jumps from step to step. */
  get time() {
    return Math.min(this.jumps ? Math.floor(this.clock) : this.clock, this.last);
  }

  /** @param {number} steps */
  setLength(steps) {
    this.last = Math.max(steps - 1, 0);
    this.place.max = String(this.last);
  }

  /** @param {number} step */
  goTo(step) {
    this.clock = Math.min(Math.max(step, 0), this.last);
    this.repaint();
  }

  /** @param {number} step */
  stopAt(step) {
    this.play(false);
    this.goTo(step);
  }

  /** @param {boolean} playing */
  play(playing) {
    this.clock = playing && this.clock >= this.last ? 0 : Math.round(this.time);
    this.playing = playing;
    this.jumps = prefersStillness();
    setText(this.toggle, playing ? "Pause" : "Play");
    this.repaint();
    this.askForFrames();
  }

  /** Nothing is drawn while it is scrolled away. @param {boolean} inSight */
  setInSight(inSight) {
    this.inSight = inSight;
    this.askForFrames();
  }

  askForFrames() {
    if (this.drawnAt || !this.playing || !this.inSight) return;
    this.drawnAt = performance.now();
    requestAnimationFrame((now) => this.frame(now));
  }

  /** @param {number} now */
  frame(now) {
    if (!this.playing || !this.inSight || !this.node.isConnected) {
      this.drawnAt = 0;
      return;
    }
    requestAnimationFrame((next) => this.frame(next));
    if (now - this.drawnAt < FRAME_MS || this.mustWait()) return;
    const rate = STEPS_A_SECOND[/** @type {keyof typeof STEPS_A_SECOND} */ (this.speed.value)] / 1000;
    this.clock += rate * Math.min(now - this.drawnAt, 200); // A hidden tab gets no frames, and must not jump.
    if (this.clock > this.last + rate * REST_MS) this.clock = 0;
    this.drawnAt = now;
    this.repaint();
  }

  /** @param {string} moment  The time in words. */
  show(moment) {
    const step = String(Math.floor(this.time));
    if (this.place.value !== step) this.place.value = step;
    setText(this.moment, moment);
  }
}
