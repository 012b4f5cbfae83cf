// The plants. Each is drawn in a frame of 200 by 130, from its coordinates as shares of their limits.

import { disc, slab, stroke } from "./canvas.js";

/** @import { Palette, Pen, Surface } from "./canvas.js" */
/** @import { Stage } from "./types.js" */

/**
 * @typedef {object} Pose
 * @property {Record<string, number>} shares  By coordinate, from −1 to 1. A `speed` also brings the `travel`.
 * @property {Record<string, number>} limits
 * @property {string} colour
 */

const [WIDTH, HEIGHT] = [200, 130];

/** The end of a rod that leans clockwise from upright. @param {number[]} foot @param {number} length @param {number} angle */
const tipOf = ([x, y], length, angle) => [x + length * Math.sin(angle), y - length * Math.cos(angle)];

/** The ground moves under a cart whose position the plant does not know. @param {Pen} pen @param {Pose} pose @param {Palette} colours */
function track(pen, { shares }, colours) {
  stroke(pen, colours.soft, 1.5, [4, 118], [196, 118]);
  const shift = (((-100 * (shares.travel ?? 0)) % 24) + 24) % 24;
  for (let x = 4 + shift; x <= 196; x += 24) stroke(pen, colours.soft, 1, [x, 119], [x - 4, 125]);
}

/** @param {Pen} pen @param {Pose} pose @param {Palette} colours */
function cart(pen, pose, colours) {
  const { shares, limits, colour } = pose;
  const x = 100 + 70 * (shares.position ?? 0);
  const rods = ["angle", "upperAngle"].filter((name) => name in shares);
  track(pen, pose, colours);
  stroke(pen, colours.edge, 1, [x, 98], [x, 8]);
  slab(pen, colours.soft, [x - 22, 96], [44, 14]);
  for (const side of [-13, 13]) disc(pen, colours.ink, [x + side, 112.5], 4.5);
  let foot = [x, 98];
  for (const name of rods) {
    const tip = tipOf(foot, 82 / rods.length, shares[name] * limits[name]);
    stroke(pen, colour, 4, foot, tip);
    disc(pen, colours.ink, foot, 2.5);
    if ("position" in shares) disc(pen, colour, tip, 7);
    foot = tip;
  }
}

/** @param {Pen} pen @param {Pose} pose @param {Palette} colours */
function ball(pen, { shares, colour }, colours) {
  slab(pen, colours.soft, [82, 2], [36, 26]);
  for (let y = 7; y < 26; y += 5) stroke(pen, colours.ink, 2, [79, y + 1], [121, y - 1]);
  pen.setLineDash([3, 4]);
  stroke(pen, colours.soft, 1, [55, 78], [145, 78]);
  pen.setLineDash([]);
  disc(pen, colour, [100, 78 - 37 * shares.height], 12);
}

/** Seen from the side and a little above, over its shadow. @param {Pen} pen @param {Pose} pose @param {Palette} colours */
function quadrotor(pen, { shares, limits, colour }, colours) {
  const [roll, pitch, yaw] = ["roll", "pitch", "yaw"].map((name) => shares[name] * limits[name]);
  const onPaper = (/** @type {number[]} */ [x, y, z]) => [100 + x + 0.4 * y, 56 - z - 0.3 * y];
  const centre = [50 * shares.x, 40 * shares.y, 34 * shares.height];
  /** A point in the plane of the rotors, turned by roll, then pitch, then yaw. @param {number} x @param {number} y */
  const onBody = (x, y) => {
    const [side, up] = [y * Math.cos(roll), y * Math.sin(roll)];
    const [ahead, z] = [x * Math.cos(pitch) + up * Math.sin(pitch), up * Math.cos(pitch) - x * Math.sin(pitch)];
    const turned = [ahead * Math.cos(yaw) - side * Math.sin(yaw), ahead * Math.sin(yaw) + side * Math.cos(yaw), z];
    return onPaper(turned.map((value, axis) => value + centre[axis]));
  };
  const onFloor = (/** @type {number} */ x, /** @type {number} */ y) => onPaper([x, y, -56]);
  stroke(
    pen,
    colours.soft,
    1,
    onFloor(-70, -45),
    onFloor(70, -45),
    onFloor(70, 45),
    onFloor(-70, 45),
    onFloor(-70, -45),
  );
  stroke(pen, colours.soft, 1, onFloor(-10, 0), onFloor(10, 0));
  stroke(pen, colours.soft, 1, onFloor(0, -14), onFloor(0, 14));
  stroke(pen, colours.edge, 1, onPaper(centre), onFloor(centre[0], centre[1]));
  disc(pen, colours.soft, onFloor(centre[0], centre[1]), 3);
  const turns = Array.from({ length: 17 }, (_, part) => (part * Math.PI) / 8);
  for (const x of [-22, 22]) {
    for (const y of [22, -22]) {
      stroke(pen, colours.ink, 2, onBody(0, 0), onBody(x, y));
      stroke(pen, colour, 2.5, ...turns.map((turn) => onBody(x + 13 * Math.cos(turn), y + 13 * Math.sin(turn))));
    }
  }
  disc(pen, colour, onPaper(centre), 5);
}

/** @param {Pen} pen @param {Pose} pose @param {Palette} colours */
function gauge(pen, { shares, limits, colour }, colours) {
  const [hub, swing] = [[100, 112], 1.1];
  for (let tick = -10; tick <= 10; tick += 1) {
    const angle = (swing * tick) / 10;
    stroke(pen, colours.soft, 1.2, tipOf(hub, tick % 5 ? 84 : 78, angle), tipOf(hub, 90, angle));
  }
  pen.fillStyle = colours.soft;
  pen.font = "12px sans-serif";
  pen.textAlign = "center";
  pen.fillText("0", 100, 16);
  pen.fillText(`−${limits.needle}`, 30, 96);
  pen.fillText(`${limits.needle}`, 170, 96);
  stroke(pen, colour, 3.5, hub, tipOf(hub, 82, swing * shares.needle));
  disc(pen, colours.ink, hub, 5);
}

const PICTURES = { cart, ball, quadrotor, gauge };

/** @param {Surface} surface @param {Stage["picture"]} kind @param {Pose} pose @param {Palette} colours */
export function drawPicture(surface, kind, pose, colours) {
  const pen = surface.wipe();
  const scale = Math.min(surface.width / WIDTH, surface.height / HEIGHT);
  pen.translate((surface.width - scale * WIDTH) / 2, (surface.height - scale * HEIGHT) / 2);
  pen.scale(scale, scale);
  PICTURES[kind](pen, pose, colours);
}
