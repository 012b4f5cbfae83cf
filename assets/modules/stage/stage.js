// Plays a view's run: the diagram of the loop, and its plant beside a rival's. The server's side is components/stage.py.

import { chip, element, find, setText } from "../dom.js";
import { Player, prefersStillness } from "../player.js";
import { currentPage } from "../state.js";
import { palette } from "./canvas.js";
import { moveCursors } from "./cursors.js";
import { Diagram } from "./diagram.js";
import { toggleErasure } from "./erasing.js";
import { LaneView, momentText } from "./lane.js";

/** @import { Composition } from "../compose.js" */
/** @import { View } from "../messages.js" */
/** @import { Page } from "../state.js" */
/** @import { Stage } from "./types.js" */

const STEPS_A_SECOND = 7;

/** @param {Stage} stage */
function scaleText({ picture, magnification, watched }) {
  if (picture === "gauge") return `The gauges show ${watched.name}.`;
  const scale = magnification > 1 ? `Small motions are magnified ${magnification} times` : "Motion is to scale";
  return `${scale}; the numbers give the true ${watched.name}.`;
}

class StageView {
  /** @param {Page} page @param {Stage} stage @param {HTMLElement} box */
  constructor(page, stage, box) {
    this.page = page;
    this.stage = stage;
    /** @type {View["figures"]} */
    this.figures = {};
    this.theme = "";
    this.colours = palette();

    const repaint = () => this.paint();
    this.player = new Player({
      show: repaint,
      describe: (step) => (this.stage.seconds ? `Step ${step}, ${momentText(this.stage, step)}` : `Step ${step}`),
      rate: STEPS_A_SECOND,
      loops: true,
      // The run on show is about to be replaced, and the plot needs the processor.
      mustWait: () => Boolean(page.request),
    });
    this.diagram = new Diagram(() => this.stage, repaint);
    this.name = element("h2");
    this.rival = element("select", { ariaLabel: "Rival", onchange: repaint });
    this.lanes = [new LaneView(this.name, repaint), new LaneView(this.rival, repaint)];
    this.eraser = chip("", () => this.erase(Math.floor(this.player.time), null));
    this.scale = element("span");
    const note = element("p", { className: "note" }, this.scale, ...this.lanes.map(({ why }) => why));
    this.player.node.append(this.eraser);
    this.diagram.link.surface.node.onclick = (event) => {
      const spot = this.stage.traffic.erase && this.diagram.link.under(this.stage.traffic, this.player.time, event);
      if (spot) this.erase(spot.step, spot.bit);
    };
    box.replaceChildren(this.diagram.node, ...this.lanes.map(({ node }) => node), this.player.node, note);
    new IntersectionObserver((entries) => this.player.setInSight(Boolean(entries.at(-1)?.isIntersecting))).observe(box);

    this.take(stage);
    this.begin();
  }

  /** With reduced motion, it opens on the end of the run. */
  begin() {
    if (prefersStillness()) this.player.goTo(this.player.last);
    else this.player.play();
  }

  /** @param {Stage} stage */
  take(stage) {
    const anotherPlant = JSON.stringify(stage.watched) !== JSON.stringify(this.stage.watched);
    const [own, ...rivals] = stage.lanes;
    this.stage = stage;
    this.player.setLength(stage.steps);
    this.diagram.label(stage);
    this.diagram.node.classList.toggle("erasable", Boolean(stage.traffic.erase));
    this.eraser.hidden = !stage.traffic.erase;
    setText(this.name, own.name);
    setText(this.scale, scaleText(stage));
    if (this.rival.textContent !== rivals.map(({ name }) => name).join("")) {
      this.rival.replaceChildren(...rivals.map(({ name }) => element("option", {}, name)));
    }
    if (anotherPlant && this.player.playing) this.player.goTo(0);
  }

  /** Stops on the step, so that its return can be watched from there. @param {number} step @param {number | null} bit */
  erase(step, bit) {
    this.player.stopAt(Math.max(step, Math.floor(this.player.time)));
    toggleErasure(this.page, this.stage.traffic.erase, step, bit);
  }

  paint() {
    const { stage, colours } = this;
    const { time } = this.player;
    const step = Math.floor(time);
    const shown = [stage.lanes[0], stage.lanes[1 + this.rival.selectedIndex]];
    for (const [index, lane] of this.lanes.entries()) lane.show(stage, shown[index], time, colours);
    this.diagram.show(stage, time, colours);
    const erased = stage.traffic.byHand[step]?.includes("0") === false;
    setText(this.eraser, erased ? "Restore this step" : "Erase this step");
    moveCursors(this.figures, time);
  }
}

/** @type {StageView | null} */
let view = null;

/** @param {Page} page @param {Composition} composition */
export function drawStage(page, { view: { stage, figures }, dimmed }) {
  const box = find("#stage");
  if (box.hidden !== !stage) box.hidden = !stage;
  box.classList.toggle("stale", dimmed);
  if (!stage) return;
  if (view?.page !== page) view = new StageView(page, stage, box);
  else if (view.stage !== stage) view.take(stage);
  const theme = document.documentElement.dataset.mantineColorScheme ?? "";
  if (view.theme !== theme) view.colours = palette();
  view.theme = theme;
  view.figures = figures;
  view.player.show();
}

/** A click on the plot of all bits, whose band below the first bit stands for whole steps. @param {{x: number, y: number}} point */
export function erasePoint({ x, y }) {
  if (!view || view.page !== currentPage()) return;
  const step = Math.round(x);
  view.player.goTo(step);
  view.erase(step, y >= 1 ? Math.round(y) : null);
}
