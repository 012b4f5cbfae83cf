// What the user set on each page, beyond the plant and the channel (choice.js). It comes back when they return, and
// goes along to the pages that share it. Settings that suit one plant only are kept for each plant.

import { recall, store } from "./storage.js";

/** @import { Values } from "./messages.js" */
/** @import { Page } from "./state.js" */

/**
 * @typedef {object} Memory  Of one page.
 * @property {string | null} opensOn  Its plant until the user chooses one.
 * @property {Values} values  The settings that hold for any plant, and the version of their format.
 * @property {Record<string, Values>} byPlant  The others, for the latest few plants.
 * @property {Values} byHand  The latest values of those among the others that the user has set.
 */

const MOST_PLANTS = 12;

/** @param {string} route */
const keyOf = (route) => `lossyloop-page-${route}`;

/** @param {string} route @returns {Memory} */
const memoryOf = (route) => recall(keyOf(route)) ?? { opensOn: null, values: {}, byPlant: {}, byHand: {} };

/** A short name for a plant. Typed ones go by a checksum of their matrices. @param {Values} values */
function plantKey({ plant, A, B, C }) {
  if (plant !== "typed") return String(plant);
  let sum = 0;
  for (const character of `${A}|${B}|${C}`) sum = (Math.imul(sum, 31) + character.charCodeAt(0)) | 0;
  return `typed ${sum}`;
}

/**
 * Notes all the page's values, and not only those that were touched: the rest would otherwise be suggested anew.
 * @param {Page} page
 */
export function rememberSettings(page) {
  const plant = plantKey(page.values);
  for (const [route, { names, opensOn }] of Object.entries(page.sharing.pages)) {
    const { values, byPlant, byHand } = memoryOf(route);
    const forPlant = { ...byPlant[plant] };
    for (const name of names.filter((name) => page.applies(name))) {
      const perPlant = page.sharing.perPlant.includes(name);
      (perPlant ? forPlant : values)[name] = page.values[name];
      if (perPlant && (page.touched.has(name) || name in byHand)) byHand[name] = page.values[name];
    }
    const others = Object.entries(byPlant).filter(([key]) => key !== plant);
    const latest = Object.fromEntries([...others, [plant, forPlant]].slice(-MOST_PLANTS));
    store(keyOf(route), { opensOn, values: { ...values, v: page.version }, byPlant: latest, byHand });
  }
}

/** What a page should open with. @param {string} route @param {Values} choice  The plant that it will get, if any. */
export function rememberedSettings(route, choice) {
  const { opensOn, values, byPlant } = memoryOf(route);
  return { ...values, ...byPlant[plantKey({ plant: opensOn ?? "", ...choice })] };
}

/** The values that the user last set here, whichever plant they were for. @param {Page} page */
export const setByHand = (page) => memoryOf(page.route).byHand;

/** Forgets the page's settings, here and wherever they are shared. @param {Page} page */
export function forgetSettings(page) {
  for (const [route, { names }] of Object.entries(page.sharing.pages)) {
    const memory = memoryOf(route);
    for (const values of [memory.values, memory.byHand, ...Object.values(memory.byPlant)]) {
      for (const name of names) delete values[name];
    }
    store(keyOf(route), memory);
  }
}
