// The loop as blocks around its link. A click on a block leads to its settings.

import { element, setText } from "../dom.js";
import { applyAction } from "../live.js";
import { pointOut, pointOutOnArrival } from "../pointing.js";
import { backlog, LinkView } from "./link.js";

/** @import { Palette } from "./canvas.js" */
/** @import { BlockName, Stage } from "./types.js" */

/** @type {BlockName[]} In the order in which a signal passes them. */
const BLOCKS = ["plant", "sensor", "encoder", "link", "decoder", "controller"];
const WIRES = ["to-plant", "to-sensor", "to-encoder", "to-controller"];

/** @param {Stage} stage @param {BlockName} name */
function goToSettings({ blocks, elsewhere }, name) {
  if (pointOut(blocks[name].settings) || !elsewhere) return;
  pointOutOnArrival(blocks[name].settings);
  applyAction(elsewhere);
}

/** @param {number} count */
const backlogText = (count) => (count ? `${count} ${count > 1 ? "steps" : "step"} late` : "up to date");

export class Diagram {
  /** @param {() => Stage} stage  The one on show. @param {() => void} repaint */
  constructor(stage, repaint) {
    this.link = new LinkView(repaint);
    this.blocks = BLOCKS.map((name) => {
      const [title, detail] = [element("b"), element("span")];
      const onclick = () => goToSettings(stage(), name);
      const options = { className: `block ${name}`, title: "Go to its settings", onclick };
      return { name, title, detail, node: element("button", options, title, " ", detail) };
    });
    this.key = element("p", { className: "key" });
    const wires = WIRES.map((name) => element("i", { className: `wire ${name}` }));
    this.commandWire = wires[WIRES.indexOf("to-plant")];
    const blocks = this.blocks.map(({ node }) => node);
    this.node = element("div", { className: "diagram" }, ...blocks, ...wires, this.link.surface.node, this.key);
  }

  /** @param {Stage} stage */
  label({ blocks, traffic }) {
    for (const { name, title, detail } of this.blocks) {
      setText(title, blocks[name].title);
      if (blocks[name].detail) setText(detail, blocks[name].detail);
    }
    const entries = {
      arrived: `${traffic.unit} arrived`,
      lost: traffic.fate,
      ...(traffic.waits && { back: "recovered" }),
    };
    const words = Object.entries(entries).map(([className, text]) => element("span", { className }, text));
    if (this.key.textContent !== Object.values(entries).join("")) this.key.replaceChildren(...words);
  }

  /** @param {Stage} stage @param {number} time  In steps. @param {Palette} colours */
  show({ traffic }, time, colours) {
    // The link stands still once its run has been given up.
    const now = Math.min(time, traffic.lost.length - 1);
    this.link.show(traffic, now, colours);
    this.commandWire.classList.toggle("cut", traffic.lostCommands.includes(Math.floor(now)));
    if (traffic.waits)
      setText(this.blocks[BLOCKS.indexOf("decoder")].detail, backlogText(backlog(traffic, Math.floor(now))));
  }
}
