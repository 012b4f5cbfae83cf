// The clock of whatever can be played: play, pause, step, a place to drag to and a speed. Time counts in steps.

import { chip, element, setText } from "./dom.js";

/**
 * @typedef {object} Playable
 * @property {() => void} show  Draws it at the player's time.
 * @property {(step: number) => string} describe  Says where it stands, such as "Step 12".
 * @property {number} rate  Steps a second, at normal speed.
 * @property {boolean} [loops]  Whether it starts again at the end.
 * @property {() => boolean} [mustWait]  Whether frames should be skipped for now.
 */

const SPEEDS = { Slow: 0.2, Normal: 1, Fast: 5 };
const CALM_RATE = 2; // Steps a second at most, with reduced motion.
const FRAME_MS = 30; // Smooth enough, and leaves the rest to the sliders.
const REST_MS = 2000; // At the end, before it starts again.

export const prefersStillness = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

export class Player {
  /** @param {Playable} playable */
  constructor(playable) {
    this.playable = playable;
    this.clock = 0;
    this.last = 0;
    this.playing = false;
    /** Whether it moves smoothly from step to step, which it does not with reduced motion. */
    this.glides = true;
    this.inSight = true;
    /** When the latest frame was drawn, or 0 if no frame is asked for. */
    this.drawnAt = 0;

    this.toggle = chip("Play", () => (this.playing ? this.pause() : this.play()));
    this.toggle.classList.add("toggle");
    this.position = element("input", { type: "range", ariaLabel: "Position" });
    this.position.oninput = () => this.stopAt(this.position.valueAsNumber);
    this.moment = element("span", { className: "moment" });
    const speeds = Object.keys(SPEEDS).map((name) => element("option", { selected: name === "Normal" }, name));
    this.speed = element("select", { ariaLabel: "Speed" }, ...speeds);
    const back = chip("‹", () => this.stopAt(Math.ceil(this.time) - 1), "Step back");
    const forward = chip("›", () => this.stopAt(Math.floor(this.time) + 1), "Step forward");
    const parts = [this.toggle, back, forward, this.position, this.moment, this.speed];
    this.node = element("span", { className: "player" }, ...parts);
  }

  get time() {
    return Math.min(this.glides ? this.clock : Math.floor(this.clock), this.last);
  }

  get stepsPerMillisecond() {
    const rate = this.glides ? this.playable.rate : Math.min(this.playable.rate, CALM_RATE);
    return (rate * SPEEDS[/** @type {keyof typeof SPEEDS} */ (this.speed.value)]) / 1000;
  }

  /** @param {number} steps */
  setLength(steps) {
    this.last = Math.max(steps - 1, 0);
    this.position.max = String(this.last);
  }

  /** @param {number} step */
  goTo(step) {
    this.clock = Math.min(Math.max(step, 0), this.last);
    this.show();
  }

  /** @param {number} step */
  stopAt(step) {
    this.playing = false;
    this.goTo(step);
  }

  pause() {
    this.stopAt(Math.floor(this.time));
  }

  play() {
    this.playing = true;
    this.glides = !prefersStillness();
    this.goTo(this.time < this.last ? this.time : 0);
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
    if (now - this.drawnAt < FRAME_MS || this.playable.mustWait?.()) return;
    const rate = this.stepsPerMillisecond;
    this.clock += rate * Math.min(now - this.drawnAt, 200); // A hidden tab gets no frames, and must not jump.
    this.drawnAt = now;
    if (!this.playable.loops) this.playing = this.clock < this.last;
    else if (this.clock > this.last + rate * REST_MS) this.clock = 0;
    this.show();
  }

  show() {
    const step = Math.floor(this.time);
    const moment = this.playable.describe(step);
    setText(this.toggle, this.playing ? "Pause" : step === this.last ? "Replay" : "Play");
    if (this.position.valueAsNumber !== step) this.position.valueAsNumber = step;
    // Screen readers are told of a step taken by hand, but not of every step that is played.
    this.moment.ariaLive = this.playing ? "off" : "polite";
    this.position.ariaValueText = this.playing ? null : moment;
    setText(this.moment, moment);
    this.playable.show();
  }
}
